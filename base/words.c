/* The word splitting of base/text.h. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/text.h"

/* Editors and web pages leave no-break spaces where a blank was meant. */
static size_t blank_length(const char *text)
{
    return isspace((uint8_t)*text) ? 1 : strncmp(text, "\xC2\xA0", 2) == 0 ? 2 : 0;
}

/* Copies one word and returns what follows it, or null if a quote is not closed. */
static const char *copy_word(const char *from, char *to)
{
    for (bool may_quote = true; *from && !blank_length(from);) {
        if (may_quote && (*from == '"' || *from == '\'')) {
            const char *close = strchr(from + 1, *from);
            if (!close)
                return NULL;
            to = mempcpy(to, from + 1, (size_t)(close - from - 1));
            from = close + 1;
        } else {
            may_quote = *from == '=';
            *to++ = *from++;
        }
    }
    *to = '\0';
    return from;
}

bool words_split(const char *line, struct words *words, struct error *error)
{
    const size_t length = strlen(line), most = length / 2 + 2;
    *words = (struct words){.items = alloc_zeroed(most, sizeof(char *)), .starts = alloc_zeroed(most, sizeof(size_t))};
    char *word = alloc_bytes(length + 1);
    for (const char *at = line; *at && *at != '#';) {
        if (blank_length(at)) {
            at += blank_length(at);
            continue;
        }
        const char *after = copy_word(at, word);
        if (!after) {
            free(word);
            words_free(words);
            return FAIL(error, "the quote in %.60s is not closed; add its partner", at);
        }
        words->starts[words->count] = (size_t)(at - line);
        words->items[words->count++] = alloc_string(word);
        words->end = (size_t)(after - line);
        at = after;
    }
    free(word);
    return true;
}

struct words words_copy(size_t count, const char *const *items)
{
    struct words words = {.count = count, .items = alloc_zeroed(count + 1, sizeof(char *))};
    for (size_t i = 0; i < count; i++)
        words.items[i] = alloc_string(items[i]);
    return words;
}

void words_append(struct words *words, const char *word)
{
    words->items = alloc_resize(words->items, words->count + 2, sizeof(char *));
    words->items[words->count++] = alloc_string(word);
    words->items[words->count] = NULL;
}

void words_free(struct words *words)
{
    for (size_t i = 0; i < words->count; i++)
        free(words->items[i]);
    free(words->items);
    free(words->starts);
    *words = (struct words){0};
}

static void put_word(FILE *stream, const char *word)
{
    if (*word && *word != '#' && !strpbrk(word, " \t\v\f\"'\xA0")) {
        fputs(word, stream);
        return;
    }
    fputc('"', stream);
    for (; *word; word++)
        if (*word == '"')
            fputs("\"'\"'\"", stream);
        else
            fputc(*word, stream);
    fputc('"', stream);
}

char *words_join(size_t count, const char *const *items)
{
    char *line;
    size_t length;
    FILE *stream = open_memstream(&line, &length);
    for (size_t i = 0; i < count; i++) {
        if (i)
            fputc(' ', stream);
        put_word(stream, items[i]);
    }
    fclose(stream);
    return line;
}
