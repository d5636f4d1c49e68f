#include "node/operator/panel/panel.h"

#include <errno.h>
#include <event2/buffer.h>
#include <poll.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/bytes.h"
#include "base/clock.h"
#include "base/text.h"
#include "node/operator/panel/view.h"

enum {
    ESCAPE = 0x1B,
    ESCAPE_MILLISECONDS = 25,
    USUAL_RATE = 500,
    FRAME_MILLISECONDS = 20,
    FUNCTION_KEYS = 48,
    FAR = 1 << 20
};

struct connection {
    int socket;
    struct evbuffer *input, *output;
};

struct panel {
    struct connection reports, commands;
    int end_event;
    struct view *view;
    bool status_asked, left;
    uint64_t status_due;
};

static uint64_t now_milliseconds(void)
{
    return clock_now() / 1000000;
}

static void ask(struct connection *connection, json_t *request)
{
    char *text = json_dumps(request, JSON_COMPACT);
    evbuffer_add_printf(connection->output, "%s\n", text);
    free(text);
    json_decref(request);
}

static void ask_about_text(struct connection *connection, const char *operation, const char *text)
{
    ask(connection, json_pack("{ss ss so}", "op", operation, "id", operation, "text", text_as_json(text)));
}

static void usual_hint(struct panel *panel)
{
    snprintf(panel->view->hint, sizeof panel->view->hint, "help: commands  Esc: %s  Tab: complete  PgUp: back  %s",
             panel->view->machine_shown ? "log" : "machine", panel->end_event < 0 ? "Ctrl-D: leave" : "quit: end");
}

/* Takes the part that all the words share, and lists them if there is a choice. */
static void complete(struct panel *panel, const json_t *words)
{
    const char *first = json_string_value(json_array_get(words, 0));
    if (!first)
        return;
    struct view *view = panel->view;
    size_t shared = strlen(first), index, listed = 0;
    const json_t *word;
    json_array_foreach(words, index, word)
    {
        const char *text = json_is_string(word) ? json_string_value(word) : "";
        while (shared && (strncmp(first, text, shared) != 0 || (first[shared] & 0xC0) == 0x80))
            shared--;
        if (json_array_size(words) > 1 && listed < sizeof view->hint)
            listed += (size_t)snprintf(view->hint + listed, sizeof view->hint - listed, "%s  ", text);
    }
    const bool whole = json_array_size(words) == 1 && shared && first[shared - 1] != '/';
    char *start = alloc_format("%.*s", (int)shared, first), *quoted = words_join(1, (const char *const[]){start});
    if (shared)
        editor_replace_word(&view->editor, whole ? quoted : start);
    if (whole)
        editor_insert(&view->editor, " ");
    free(quoted);
    free(start);
}

static void add_line(struct view *view, const json_t *line, bool old)
{
    static const char echo[] = "HHC01603I ";
    const char *text = json_string_value(json_object_get(line, "text"));
    if (text)
        view_add_line(view, text);
    if (text && old && strncmp(text, echo, strlen(echo)) == 0 && text[strlen(echo)] != '*')
        editor_remember(&view->editor, text + strlen(echo));
}

static void take_message(struct panel *panel, json_t *message)
{
    struct view *view = panel->view;
    const char *id = json_string_value(json_object_get(message, "id"));
    const json_t *lines = json_object_get(message, "lines");
    if (!id) {
        add_line(view, message, false);
    } else if (strcmp(id, "log") == 0) {
        for (size_t i = 0; i < json_array_size(lines); i++)
            add_line(view, json_array_get(lines, i), true);
    } else if (strcmp(id, "complete") == 0) {
        complete(panel, json_object_get(message, "words"));
    } else if (strcmp(id, "status") == 0) {
        const json_int_t rate = json_integer_value(json_object_get(json_object_get(message, "panel"), "rate"));
        json_decref(view->earlier_status);
        view->earlier_status = view->status;
        view->status = json_incref(message);
        panel->status_asked = false;
        panel->status_due = now_milliseconds() + (rate > 0 ? (uint64_t)rate : USUAL_RATE);
    }
}

/* False once the node has closed the connection. */
static bool exchange(struct panel *panel, struct connection *connection)
{
    if (evbuffer_get_length(connection->output))
        evbuffer_write(connection->output, connection->socket);
    int got = 1;
    for (int reads = 0; got > 0 && reads < 256; reads++)
        got = evbuffer_read(connection->input, connection->socket, -1);
    const bool open = got > 0 || (got < 0 && (errno == EAGAIN || errno == EINTR));
    size_t length;
    for (char *line; (line = evbuffer_readln(connection->input, &length, EVBUFFER_EOL_LF)); free(line)) {
        json_t *message = json_loadb(line, length, 0, NULL);
        take_message(panel, message);
        json_decref(message);
    }
    return open;
}

static void submit(struct panel *panel)
{
    struct editor *editor = &panel->view->editor;
    char *text = editor_text(editor, editor->length);
    ask_about_text(&panel->commands, "command", text);
    editor_remember(editor, text);
    editor_clear(editor);
    free(text);
    panel->view->scrolled = 0;
}

/* The symbol PFnn is a command: given at once, or after DELAY left to be edited. */
static void function_key(struct panel *panel, unsigned number)
{
    char name[8];
    snprintf(name, sizeof name, "PF%02u", number);
    const json_t *keys = json_object_get(json_object_get(panel->view->status, "panel"), "keys");
    const char *command = json_string_value(json_object_get(keys, name));
    if (!command) {
        snprintf(panel->view->hint, sizeof panel->view->hint, "F%u does nothing yet; give defsym %s \"COMMAND\"",
                 number, name);
        return;
    }
    const bool delayed = strncasecmp(command, "DELAY ", 6) == 0;
    editor_clear(&panel->view->editor);
    editor_insert(&panel->view->editor, command + (delayed || strncasecmp(command, "IMMED ", 6) == 0 ? 6 : 0));
    if (!delayed)
        submit(panel);
}

static void press(struct panel *panel, wint_t key, bool function)
{
    struct view *view = panel->view;
    if (!function && key == ESCAPE)
        view->machine_shown = !view->machine_shown;
    usual_hint(panel);
    if (function ? key == KEY_ENTER : key == '\n' || key == '\r') {
        submit(panel);
    } else if (function && (key == KEY_PPAGE || key == KEY_NPAGE)) {
        view_scroll(view, key == KEY_PPAGE ? -1 : 1);
    } else if (function && (key == KEY_HOME || key == KEY_END) && !view->editor.length) {
        view_scroll(view, key == KEY_HOME ? -FAR : FAR);
    } else if (function && key > KEY_F0 && key <= KEY_F(FUNCTION_KEYS)) {
        function_key(panel, key - KEY_F0);
    } else if (!function && key == '\t') {
        char *text = editor_text(&view->editor, view->editor.cursor);
        ask_about_text(&panel->reports, "complete", text);
        free(text);
    } else if (!function && key == CONTROL_KEY('L')) {
        clearok(curscr, true);
    } else if (!function && key == CONTROL_KEY('D') && !view->editor.length) {
        panel->left = panel->end_event < 0;
    } else {
        editor_press(&view->editor, key, function);
    }
}

static short wanted_events(const struct connection *connection)
{
    return evbuffer_get_length(connection->output) ? POLLIN | POLLOUT : POLLIN;
}

static enum panel_ending converse(struct panel *panel)
{
    ask(&panel->reports, json_pack("{ss ss si sb}", "op", "log", "id", "log", "last", SCROLLBACK, "follow", true));
    usual_hint(panel);
    while (!panel->left) {
        const uint64_t now = now_milliseconds();
        if (!panel->status_asked && now >= panel->status_due) {
            ask(&panel->reports, json_pack("{ss ss}", "op", "status", "id", "status"));
            panel->status_asked = true;
        }
        view_draw(panel->view);
        struct pollfd waits[] = {
            {STDIN_FILENO, POLLIN, 0},
            {panel->end_event, POLLIN, 0},
            {panel->commands.socket, wanted_events(&panel->commands), 0},
            {panel->reports.socket, wanted_events(&panel->reports), 0},
        };
        /* A flood of log lines is drawn once a frame; keys are taken at once. */
        if (poll(waits, COUNT_OF(waits) - 1, FRAME_MILLISECONDS) == 0)
            poll(waits, COUNT_OF(waits),
                 panel->status_asked ? USUAL_RATE : (int)min_size(panel->status_due - now, USUAL_RATE));
        if (waits[0].revents & (POLLHUP | POLLERR | POLLNVAL))
            return PANEL_TERMINAL_LOST;
        wint_t key;
        for (int kind; !panel->left && (kind = get_wch(&key)) != ERR;)
            press(panel, key, kind == KEY_CODE_YES);
        if (waits[1].revents || !exchange(panel, &panel->commands) || !exchange(panel, &panel->reports))
            return PANEL_NODE_ENDED;
    }
    return PANEL_LEFT;
}

static struct connection connect_to(int socket)
{
    return (struct connection){socket, evbuffer_new(), evbuffer_new()};
}

static void disconnect(struct connection *connection)
{
    evbuffer_free(connection->input);
    evbuffer_free(connection->output);
    close(connection->socket);
}

enum panel_ending panel_run(struct panel_sockets sockets, struct error *error)
{
    struct panel panel = {connect_to(sockets.reports), connect_to(sockets.commands), sockets.end_event,
                          .view = NEW(struct view)};
    SCREEN *screen = isatty(STDIN_FILENO) && isatty(STDERR_FILENO) ? newterm(NULL, stderr, stdin) : NULL;
    enum panel_ending ending = PANEL_FAILED;
    if (screen) {
        raw();
        noecho();
        keypad(stdscr, true);
        nodelay(stdscr, true);
        set_escdelay(ESCAPE_MILLISECONDS);
        view_prepare_colours();
        ending = converse(&panel);
        endwin();
        delscreen(screen);
    } else {
        error_set(error, "the panel needs a terminal of a known type; run it in one, and check TERM");
    }
    view_free(panel.view);
    disconnect(&panel.reports);
    disconnect(&panel.commands);
    return ending;
}
