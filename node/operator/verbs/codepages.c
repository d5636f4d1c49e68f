/* The code page, and the one called `user` that the operator builds. */
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/codepage.h"
#include "base/file.h"
#include "base/parse.h"
#include "devices/settings.h"
#include "node/operator/groups.h"

enum { TABLE_SIZE = 256, ROW_SIZE = 16 };
enum action { ALTER, DISPLAY, EXPORT, IMPORT, REFERENCE, RESET, TEST, ACTIONS };

static void *create(struct desk *desk)
{
    (void)desk;
    struct codepage *user = NEW(struct codepage);
    *user = *codepage_default();
    return user;
}

static bool set_codepage(struct call *call)
{
    struct codepage *page = call->machine->services.codepage;
    if (!call->count) {
        log_message("HPX8110I", "the choices are %s, user, and HOST/GUEST in iconv's names", codepage_names());
    } else if (choice_index(call->operands[0], "USER") == 0) {
        *page = *(struct codepage *)call->state;
        snprintf(page->name, sizeof page->name, "user");
    } else if (!codepage_load(page, call->operands[0], call->error)) {
        return false;
    }
    if (call->count)
        *call->machine->services.settings->service_codepage = *page;
    return call_show(call, "%s", page->name);
}

/* (POSITION,VALUE,...), which blanks may have cut into several operands. */
static bool alter(struct call *call, uint8_t *table)
{
    char *list = words_join(call->count - 2, call->operands + 2), *rest = NULL;
    uint8_t altered[TABLE_SIZE];
    memcpy(altered, table, sizeof altered);
    bool good = true;
    for (const char *word = strtok_r(list, "(,) ", &rest); good && word; word = strtok_r(NULL, "(,) ", &rest)) {
        const char *second = strtok_r(NULL, "(,) ", &rest);
        uint64_t position, value;
        good = second && parse_hex(word, UINT8_MAX, &position) && parse_hex(second, UINT8_MAX, &value);
        if (good)
            altered[position] = (uint8_t)value;
    }
    free(list);
    if (good)
        memcpy(table, altered, sizeof altered);
    return good || FAIL(call->error, "the list is wrong; write pairs of hexadecimal bytes, as in (5B,AD,5D,BD)");
}

static void display(const uint8_t *table)
{
    for (unsigned row = 0; row < TABLE_SIZE; row += ROW_SIZE) {
        char line[3 * ROW_SIZE + 1];
        for (size_t i = 0; i < ROW_SIZE; i++)
            sprintf(line + 3 * i, " %02X", table[row + i]);
        log_message("HPX4300I", "%02X:%s", row, line);
    }
}

static bool exchange_with_file(struct call *call, uint8_t *table, bool export)
{
    if (export && call->checking)
        return true;
    struct file *file = file_open(NULL, call->operands[2], export ? FILE_CREATE : FILE_READ, call->error);
    bool good = file && (export || file_size(file) == TABLE_SIZE ||
                         FAIL(call->error, "%s is no table; it must have %d bytes", file->path, TABLE_SIZE));
    good = good && (export ? file_write(file, 0, (struct span){table, TABLE_SIZE}, call->error)
                           : file_read(file, 0, table, TABLE_SIZE, call->error));
    file_close(file);
    return good;
}

static void test(const struct codepage *user)
{
    unsigned changed = 0;
    for (unsigned byte = 0; byte < TABLE_SIZE; byte++)
        changed += user->to_host[user->to_guest[byte]] != byte;
    log_message("HPX4301I", "%u of the %d bytes change on a round trip", changed, TABLE_SIZE);
}

static enum action action_of(const char *word)
{
    static const char *const names[] = {"alter", "display", "export", "import", "reference", "reset", "test"};
    enum action action = strcasecmp(word, "dsp") == 0 ? DISPLAY : ALTER;
    while (action < ACTIONS && strcasecmp(word, "dsp") != 0 &&
           (strlen(word) < 3 || strncasecmp(word, names[action], strlen(word)) != 0))
        action++;
    return action;
}

static bool update(struct call *call)
{
    struct codepage *user = call->state;
    const enum action action = action_of(call->operands[0]);
    if (action == REFERENCE && call->count == 1)
        log_message("HPX8110I", "the choices are %s", codepage_names());
    if (action == REFERENCE)
        return call->count == 1 || codepage_load(user, call->operands[1], call->error);
    if (action == RESET)
        *user = (struct codepage){0};
    if (action == TEST)
        test(user);
    if (action == RESET || action == TEST)
        return true;
    int side;
    if (action == ACTIONS || call->count < (action == DISPLAY ? 2 : 3))
        return call_misused(call);
    if (!call_choice(call, 1, "E A G2H H2G EBCDIC ASCII", &side))
        return false;
    uint8_t *table = side % 2 ? user->to_guest : user->to_host;
    if (action == DISPLAY)
        display(table);
    return action == DISPLAY ||
           (action == ALTER ? alter(call, table) : exchange_with_file(call, table, action == EXPORT));
}

static const struct verb verbs[] = {
    {"codepage", set_codepage, 0, 1, VERB_STATEMENT, "[NAME|USER]", "Choose how text is translated; else $HERCULES_CP",
     NULL, 0},
    {"cp_updt", update, 1, OPERANDS_ANY, VERB_STATEMENT,
     "ALTER G2H|H2G (AT,VALUE,...) | DISPLAY G2H|H2G | EXPORT|IMPORT G2H|H2G FILE | REFERENCE NAME | RESET | TEST",
     "Build the tables that `codepage user` then adopts", "They start as a copy of `default`", 0},
};

const struct verb_group codepages_verbs = {"Code pages", verbs, COUNT_OF(verbs), .create = create};
