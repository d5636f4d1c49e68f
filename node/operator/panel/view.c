#include "node/operator/panel/view.h"

#include <ctype.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/bytes.h"

enum colour { PLAIN, ERROR_COLOUR, WARNING_COLOUR, ECHO_COLOUR, GOOD_COLOUR };
enum { FOOTER_ROWS = 3, IDENTIFIER_MOST = 9, CPU_ROWS_MOST = 8 };

void view_prepare_colours(void)
{
    if (!has_colors() || getenv("NO_COLOR"))
        return;
    start_color();
    use_default_colors();
    init_pair(ERROR_COLOUR, COLOR_RED, -1);
    init_pair(WARNING_COLOUR, COLOR_YELLOW, -1);
    init_pair(ECHO_COLOUR, COLOR_CYAN, -1);
    init_pair(GOOD_COLOUR, COLOR_GREEN, -1);
}

static size_t lines_kept(const struct view *view)
{
    return min_size(view->line_count, SCROLLBACK);
}

void view_add_line(struct view *view, const char *text)
{
    char **slot = &view->lines[view->line_count++ % SCROLLBACK];
    free(*slot);
    *slot = alloc_string(text);
    if (view->scrolled) /* what the operator is reading stays put */
        view->scrolled = min_size(view->scrolled + 1, lines_kept(view) - 1);
}

void view_free(struct view *view)
{
    for (size_t i = 0; i < SCROLLBACK; i++)
        free(view->lines[i]);
    json_decref(view->status);
    json_decref(view->earlier_status);
    editor_free(&view->editor);
    free(view);
}

static int body_rows(void)
{
    return LINES > FOOTER_ROWS ? LINES - FOOTER_ROWS : 1;
}

static size_t moved(size_t position, long by, size_t count, size_t shown)
{
    const long target = (long)position + by;
    return target < 0 ? 0 : min_size((size_t)target, count > shown ? count - shown : 0);
}

void view_scroll(struct view *view, int pages)
{
    const long page = body_rows() / 2 + 1;
    if (view->machine_shown)
        view->first_device =
            moved(view->first_device, pages * page, json_array_size(json_object_get(view->status, "devices")), 1);
    else
        view->scrolled = moved(view->scrolled, -pages * page, lines_kept(view), (size_t)page);
}

/* How many characters fit in so many columns. */
static size_t fitting(const wchar_t *text, int columns)
{
    size_t count = 0;
    while (text[count] && (columns -= wcwidth(text[count])) >= 0)
        count++;
    return count;
}

/* Cut at the edge of the screen. */
__attribute__((format(printf, 3, 4))) static void draw_row(int row, attr_t attributes, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    wchar_t *wide = printable(text);
    attrset(attributes);
    mvhline(row, 0, ' ' | attributes, COLS);
    mvaddnwstr(row, 0, wide, (int)fitting(wide, COLS));
    free(wide);
}

static enum colour colour_of(const char *line)
{
    const size_t length = strcspn(line, " ");
    if (length < IDENTIFIER_MOST - 1 || length > IDENTIFIER_MOST ||
        (strncmp(line, "HPX", 3) != 0 && strncmp(line, "HHC", 3) != 0))
        return PLAIN;
    if (strncmp(line, "HHC01603I", IDENTIFIER_MOST) == 0)
        return ECHO_COLOUR;
    return line[length - 1] == 'E' ? ERROR_COLOUR : line[length - 1] == 'W' ? WARNING_COLOUR : PLAIN;
}

/* Wraps a line so that it ends just above `bottom`, and returns the row where it starts, which may be off screen. */
static int draw_wrapped(const char *line, int bottom)
{
    wchar_t *wide = printable(line);
    const int width = COLS < 2 ? 2 : COLS;
    int rows = !*wide;
    for (const wchar_t *rest = wide; *rest; rest += fitting(rest, width))
        rows++;
    attrset(COLOR_PAIR(colour_of(line)));
    int row = bottom - rows;
    for (const wchar_t *rest = wide; *rest; rest += fitting(rest, width), row++)
        if (row >= 0)
            mvaddnwstr(row, 0, rest, (int)fitting(rest, width));
    free(wide);
    return bottom - rows;
}

static void draw_log(const struct view *view)
{
    int bottom = body_rows();
    for (size_t back = view->scrolled; back < lines_kept(view) && bottom > 0; back++)
        bottom = draw_wrapped(view->lines[(view->line_count - 1 - back) % SCROLLBACK], bottom);
}

static const char *text_of(const json_t *object, const char *field)
{
    const char *text = json_string_value(json_object_get(object, field));
    return text ? text : "";
}

static double number_of(const json_t *object, const char *field)
{
    return json_number_value(json_object_get(object, field));
}

/* A second, of a counter that two readings both have. */
static double rate(const struct view *view, const json_t *now, const json_t *earlier, const char *field)
{
    const double seconds = number_of(view->status, "uptime") - number_of(view->earlier_status, "uptime"),
                 growth = number_of(now, field) - number_of(earlier, field);
    return earlier && seconds > 0 && growth > 0 ? growth / seconds : 0;
}

static const json_t *item_of(const json_t *status, const char *list, size_t index)
{
    return json_array_get(json_object_get(status, list), index);
}

static const json_t *chosen_cpu(const json_t *status)
{
    const json_t *cpu;
    for (size_t i = 0; (cpu = item_of(status, "cpus", i)); i++)
        if (number_of(cpu, "number") == number_of(status, "cpu"))
            break;
    return cpu;
}

static attr_t state_colour(const char *state)
{
    return COLOR_PAIR(strcmp(state, "stopped") == 0         ? WARNING_COLOUR
                      : strcmp(state, "disabled-wait") == 0 ? ERROR_COLOUR
                                                            : GOOD_COLOUR);
}

static int draw_cpus(const struct view *view)
{
    int row = 0;
    draw_row(row++, A_BOLD, "CPU  STATE              MIPS  PSW");
    const json_t *cpu;
    const size_t count = json_array_size(json_object_get(view->status, "cpus")),
                 chosen = (size_t)number_of(view->status, "cpu");
    for (size_t i = chosen < count ? chosen - chosen % CPU_ROWS_MOST : 0;
         row <= CPU_ROWS_MOST && (cpu = item_of(view->status, "cpus", i)); i++)
        draw_row(row++, state_colour(text_of(cpu, "state")), "%02X   %-13s %9.2f  %s",
                 (unsigned)number_of(cpu, "number"), text_of(cpu, "state"),
                 rate(view, cpu, item_of(view->earlier_status, "cpus", i), "instructions") / 1e6, text_of(cpu, "psw"));
    cpu = chosen_cpu(view->status);
    for (size_t r = 0; cpu && r < 16; r += 4) {
        const char *values[4];
        for (size_t i = 0; i < 4; i++)
            values[i] = json_string_value(item_of(cpu, "registers", r + i));
        if (values[0] && values[1] && values[2] && values[3])
            draw_row(row++, A_NORMAL, "R%-3zu %s %s %s %s", r, values[0], values[1], values[2], values[3]);
    }
    return row;
}

static void draw_machine(const struct view *view)
{
    int row = draw_cpus(view) + 1;
    draw_row(row++, A_BOLD, "DEVICE TYPE         I/OS  A SECOND");
    const json_t *device;
    for (size_t i = view->first_device; row < body_rows() && (device = item_of(view->status, "devices", i)); i++) {
        const double ios = rate(view, device, item_of(view->earlier_status, "devices", i), "ios");
        draw_row(row++, ios > 0 ? COLOR_PAIR(GOOD_COLOUR) : A_NORMAL, "%.0f:%s %-7s %9.0f %9.0f  %s",
                 number_of(device, "subsystem"), text_of(device, "number"), text_of(device, "type"),
                 number_of(device, "ios"), ios, text_of(device, "summary"));
    }
}

static void draw_command_line(const struct editor *editor)
{
    static const char prompt[] = "==> ";
    const int start = (int)strlen(prompt), room = COLS - start - 1;
    size_t first = editor->cursor;
    int column = 0;
    while (first && column + wcwidth(editor->line[first - 1]) <= room)
        column += wcwidth(editor->line[--first]);
    draw_row(LINES - 2, A_BOLD, prompt);
    attrset(A_NORMAL);
    mvaddnwstr(LINES - 2, start, editor->line + first, (int)fitting(editor->line + first, room));
    move(LINES - 2, start + column);
}

void view_draw(const struct view *view)
{
    const json_t *status = view->status;
    const char *title = text_of(json_object_get(status, "panel"), "title");
    erase();
    (view->machine_shown ? draw_machine : draw_log)(view);
    if (view->scrolled && !view->machine_shown)
        draw_row(LINES - 3, A_REVERSE, " %zu newer lines; Page Down or Enter returns", view->scrolled);
    else
        draw_row(LINES - 3, A_REVERSE, " %s%s%s %s  %.2f MIPS  %.0f I/O/s  %s", title, *title ? "  " : "",
                 text_of(status, "architecture"), text_of(status, "state"),
                 rate(view, status, view->earlier_status, "instructions") / 1e6,
                 rate(view, status, view->earlier_status, "ios"), text_of(chosen_cpu(status), "psw"));
    draw_row(LINES - 1, A_DIM, "%s", view->hint);
    draw_command_line(&view->editor);
    refresh();
}
