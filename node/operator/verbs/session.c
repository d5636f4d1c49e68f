/* The node as a program: help, its log, and its end. */
#include <stdlib.h>
#include <strings.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"
#include "node/operator/banner.h"
#include "node/operator/desk.h"
#include "node/operator/groups.h"

static void list_verb(const struct verb *verb)
{
    log_message("HPX8006I", "  %-12.*s %s", (int)strcspn(verb->names, " "), verb->names, verb->summary);
}

static bool explain(struct call *call)
{
    const struct verb *verb = desk_find_verb(call->desk, call->operands[0]).verb;
    if (!verb)
        return desk_unknown_verb(call->desk, call->operands[0], "command", call->error);
    const int length = (int)strcspn(verb->names, " ");
    log_message("HPX8006I", "%.*s %s\n  %s.", length, verb->names, verb->usage, verb->summary);
    if (verb->names[length])
        log_message("HPX8006I", "  Also written:%s", verb->names + length);
    if (verb->difference)
        log_message("HPX8006I", "  Against Hercules: %s.", verb->difference);
    return true;
}

static bool help(struct call *call)
{
    if (call->count)
        return explain(call);
    for (const struct verb_group *const *group = verb_groups; *group; group++) {
        if (*group == &inert_verbs)
            continue;
        log_message("HPX8006I", "%s", (*group)->title);
        for (size_t i = 0; i < (*group)->count; i++)
            list_verb(&(*group)->verbs[i]);
    }
    if (call->desk->added_verbs)
        log_message("HPX8006I", "From modules");
    for (const struct added_verb *added = call->desk->added_verbs; added; added = added->next)
        list_verb(&added->verb);
    log_message("HPX8006I", "`help VERB` gives a command's operands. /TEXT types on the guest's console.");
    return true;
}

static bool quit(struct call *call)
{
    int force;
    if (call->count && !call_choice(call, 0, "FORCE NOW", &force))
        return false;
    desk_quit(call->desk);
    return true;
}

static bool version(struct call *call)
{
    (void)call;
    log_banner();
    return true;
}

static bool uptime(struct call *call)
{
    const unsigned seconds = (unsigned)((clock_now() - call->desk->start_time) / NANOSECONDS_PER_SECOND);
    log_message("HPX8007I", "process %d has been up for %u days, %02u:%02u:%02u", getpid(), seconds / 86400,
                seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    return true;
}

static bool message(struct call *call)
{
    const char *text = call->text + strcspn(call->text, " \t");
    text += *text != '\0';
    if (!call->verb->variant) {
        log_message(NULL, "%s", text);
        return true;
    }
    const time_t now = time(NULL);
    struct tm parts;
    localtime_r(&now, &parts);
    log_message(NULL, " %02d:%02d:%02d  * MSG FROM HERCPLEX: %s", parts.tm_hour, parts.tm_min, parts.tm_sec, text);
    return true;
}

static bool copy_log(struct call *call)
{
    const bool off = strcasecmp(call->operands[0], "OFF") == 0;
    return log_copy_to(off ? NULL : call->operands[0], call->error) && call_show(call, "%s", call->operands[0]);
}

static bool log_options(struct call *call)
{
    unsigned stamps = log_stamps();
    for (size_t i = 0; i < call->count; i++) {
        int choice;
        if (!call_choice(call, i, "TIMESTAMP NOTIMESTAMP DATESTAMP NODATESTAMP TIME NOTIME DATE NODATE", &choice))
            return false;
        const unsigned stamp = choice % 4 < 2 ? LOG_STAMP_TIME : LOG_STAMP_DATE;
        stamps = choice % 2 ? stamps & ~stamp : stamps | stamp;
    }
    log_set_stamps(stamps);
    return call_show(call, "%sDATESTAMP %sTIMESTAMP", stamps & LOG_STAMP_DATE ? "" : "NO",
                     stamps & LOG_STAMP_TIME ? "" : "NO");
}

static bool separator(struct call *call)
{
    if (call->count) {
        const char *text = call->operands[0];
        const bool off = strcasecmp(text, "OFF") == 0;
        if (!off && (strlen(text) != 1 || !strchr(";|&%^~`,@", *text)))
            return FAIL(call->error, "%s cannot separate commands; write OFF or one of ;|&%%^~`,@", text);
        call->desk->policy.separator = off ? '\0' : *text;
    }
    return call->desk->policy.separator ? call_show(call, "%c", call->desk->policy.separator) : call_show(call, "OFF");
}

static const struct verb verbs[] = {
    {"help ?", help, 0, 1, VERB_GUEST, "[VERB]", "List the commands, or explain one", NULL, 0},
    {"quit exit", quit, 0, 1, VERB_GUEST | VERB_UNLOCKED, "", "Write everything out and end the node",
     "Never waits for the guest; see `ssd`", 0},
    {"version", version, 0, 0, VERB_GUEST, "", "Show the release and what it was built with", NULL, 0},
    {"uptime qpid", uptime, 0, 0, VERB_GUEST, "", "Show the process and how long it has run", NULL, 0},
    {"msg message", message, 1, 1, VERB_GUEST | VERB_TEXT | VERB_UNLOCKED, "* TEXT", "Log a line, with the time", NULL,
     true},
    {"msgnoh", message, 1, 1, VERB_GUEST | VERB_TEXT | VERB_UNLOCKED, "* TEXT", "Log a line as it is", NULL, false},
    {"log", copy_log, 1, 1, VERB_UNLOCKED, "FILE|OFF", "Copy the log to a file from now on",
     "Appends; standard output goes on too", 0},
    {"logopt", log_options, 0, 2, VERB_STATEMENT, "[[NO]TIMESTAMP] [[NO]DATESTAMP]",
     "Choose what starts each line of the log file", "Standard output is never stamped", 0},
    {"cmdsep", separator, 0, 1, VERB_STATEMENT, "[CHARACTER|OFF]", "Allow several commands on a line", NULL, 0},
};

const struct verb_group session_verbs = {"The node", verbs, .count = COUNT_OF(verbs)};
