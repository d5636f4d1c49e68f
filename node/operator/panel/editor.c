#include "node/operator/panel/editor.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <wctype.h>

#include "base/alloc.h"

wchar_t *printable(const char *text)
{
    wchar_t *wide = alloc_zeroed(strlen(text) + 1, sizeof *wide), *to = wide;
    for (size_t left = strlen(text); left; to++) {
        size_t used = mbrtowc(to, text, left, &(mbstate_t){0});
        if (used > left) {
            used = 1;
            *to = L'.';
        }
        *to = *to == L'\t' ? L' ' : iswprint((wint_t)*to) ? *to : L'.';
        text += used;
        left -= used;
    }
    return wide;
}

void editor_free(struct editor *editor)
{
    for (size_t i = 0; i < editor->history_count; i++)
        free(editor->history[i]);
}

char *editor_text(const struct editor *editor, size_t length)
{
    char *text = alloc_zeroed(length * MB_LEN_MAX + 1, 1), *to = text;
    for (size_t i = 0; i < length; i++) {
        const size_t made = wcrtomb(to, editor->line[i], &(mbstate_t){0});
        to += made <= MB_LEN_MAX ? made : 0;
    }
    return text;
}

static void cut(struct editor *editor, size_t from, size_t to)
{
    wmemmove(editor->line + from, editor->line + to, editor->length - to + 1);
    editor->length -= to - from;
    editor->cursor = from;
}

static void put(struct editor *editor, wchar_t character)
{
    if (editor->length == EDITOR_MOST)
        return;
    wmemmove(editor->line + editor->cursor + 1, editor->line + editor->cursor, ++editor->length - editor->cursor);
    editor->line[editor->cursor++] = character;
}

void editor_insert(struct editor *editor, const char *text)
{
    wchar_t *wide = printable(text);
    for (const wchar_t *character = wide; *character; character++)
        put(editor, *character);
    free(wide);
}

static size_t word_start(const struct editor *editor, size_t end)
{
    while (end && editor->line[end - 1] != L' ')
        end--;
    return end;
}

void editor_replace_word(struct editor *editor, const char *word)
{
    cut(editor, word_start(editor, editor->cursor), editor->cursor);
    editor_insert(editor, word);
}

void editor_clear(struct editor *editor)
{
    cut(editor, 0, editor->length);
    editor->recalled = 0;
}

void editor_remember(struct editor *editor, const char *command)
{
    if (!*command || (editor->history_count && strcmp(editor->history[editor->history_count - 1], command) == 0))
        return;
    if (editor->history_count == HISTORY_MOST) {
        free(editor->history[0]);
        memmove(editor->history, editor->history + 1, --editor->history_count * sizeof(char *));
    }
    editor->history[editor->history_count++] = alloc_string(command);
}

static void recall(struct editor *editor, size_t steps)
{
    if (steps > editor->history_count)
        return;
    if (!editor->recalled)
        wcscpy(editor->draft, editor->line);
    editor_clear(editor);
    editor->recalled = steps;
    if (steps)
        editor_insert(editor, editor->history[editor->history_count - steps]);
    else
        editor->length = editor->cursor = wcslen(wcscpy(editor->line, editor->draft));
}

/* The control character that does what a function key does, or 0. */
static wint_t as_control(wint_t key)
{
    static const struct {
        wint_t key;
        char letter;
    } equals[] = {{KEY_HOME, 'A'},  {KEY_LEFT, 'B'},      {KEY_DC, 'D'},   {KEY_END, 'E'},
                  {KEY_RIGHT, 'F'}, {KEY_BACKSPACE, 'H'}, {KEY_DOWN, 'N'}, {KEY_UP, 'P'}};
    for (size_t i = 0; i < sizeof equals / sizeof *equals; i++)
        if (equals[i].key == key)
            return (wint_t)CONTROL_KEY(equals[i].letter);
    return 0;
}

void editor_press(struct editor *editor, wint_t key, bool function)
{
    size_t cursor = editor->cursor;
    const size_t before = cursor - (cursor > 0), after = cursor + (cursor < editor->length);
    switch (function ? as_control(key) : key) {
    case CONTROL_KEY('A'):
        editor->cursor = 0;
        break;
    case CONTROL_KEY('B'):
        editor->cursor = before;
        break;
    case CONTROL_KEY('C'):
        editor_clear(editor);
        break;
    case CONTROL_KEY('D'):
        cut(editor, cursor, after);
        break;
    case CONTROL_KEY('E'):
        editor->cursor = editor->length;
        break;
    case CONTROL_KEY('F'):
        editor->cursor = after;
        break;
    case CONTROL_KEY('H'):
    case 0x7F:
        cut(editor, before, cursor);
        break;
    case CONTROL_KEY('K'):
        cut(editor, cursor, editor->length);
        break;
    case CONTROL_KEY('N'):
        recall(editor, editor->recalled - 1);
        break;
    case CONTROL_KEY('P'):
        recall(editor, editor->recalled + 1);
        break;
    case CONTROL_KEY('U'):
        cut(editor, 0, cursor);
        break;
    case CONTROL_KEY('W'):
        while (cursor && editor->line[cursor - 1] == L' ')
            cursor--;
        cut(editor, word_start(editor, cursor), editor->cursor);
        break;
    default:
        if (!function && iswprint(key))
            put(editor, (wchar_t)key);
    }
}
