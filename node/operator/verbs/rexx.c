/* Finding and running REXX programs. */
#include "node/operator/rexx.h"

#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "node/operator/groups.h"

struct rexx_settings {
    char folders[4096], extensions[256];
    bool subroutine, searches, searches_path, enabled;
};

static void *create(struct desk *desk)
{
    (void)desk;
    struct rexx_settings *settings = NEW(struct rexx_settings);
    *settings = (struct rexx_settings){"", ".rexx;.rex;.cmd;.rx;.REXX;.REX;.CMD;.RX", false, true, true, true};
    const char *folders = getenv("HREXX_PATH"), *mode = getenv("HREXX_MODE");
    snprintf(settings->folders, sizeof settings->folders, "%s", folders ? folders : "");
    settings->subroutine = mode && strncasecmp(mode, "sub", 3) == 0;
    return settings;
}

static char *find_in(const char *folder, const char *name, const char *extensions)
{
    char *list = alloc_format(";%s", extensions), *path = NULL;
    for (char *rest = list; rest && !path;) {
        struct stat status;
        path = alloc_format("%s%s%s%s", folder, *folder ? "/" : "", name, strsep(&rest, ";:"));
        if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
            free(path);
            path = NULL;
        }
    }
    free(list);
    return path;
}

static char *find_program(const struct rexx_settings *settings, const char *name)
{
    if (!settings->searches || strchr(name, '/'))
        return find_in("", name, settings->searches ? settings->extensions : "");
    const char *system = settings->searches_path ? getenv("PATH") : NULL;
    char *folders = alloc_format(":%s:%s", settings->folders, system ? system : ""), *path = NULL;
    for (char *rest = folders; rest && !path;)
        path = find_in(strsep(&rest, ";:"), name, settings->extensions);
    free(folders);
    return path;
}

static bool execute(struct call *call)
{
    pthread_mutex_lock(&call->machine->lock);
    const struct rexx_settings settings = *(struct rexx_settings *)call->state;
    pthread_mutex_unlock(&call->machine->lock);
    if (!settings.enabled)
        return FAIL(call->error, "REXX is turned off; give `rexx enable`");
    const int mode = call->count > 1 ? choice_index(call->operands[0], "CMD SUB COM SUBROUTINE COMMAND") : -1;
    const size_t first = mode >= 0;
    char *path = find_program(&settings, call->operands[first]);
    if (!path)
        return FAIL(call->error, "there is no program %s; give its path, or set `rexx rexxpath`",
                    call->operands[first]);
    const bool good = rexx_run(call->desk, call->origin, path, mode < 0 ? settings.subroutine : mode % 2,
                               call->count - first - 1, call->operands + first + 1, call->error);
    free(path);
    return good;
}

enum setting {
    MODE,
    FOLDERS,
    EXTENSIONS,
    SEARCHES,
    SEARCHES_PATH,
    MESSAGE_LEVEL,
    SAY_PREFIX,
    ERROR_PREFIX,
    ENABLE,
    START,
    DISABLE,
    STOP
};

static bool take_setting(struct call *call, struct rexx_settings *settings, enum setting setting, size_t at)
{
    const char *value = call->operands[at];
    int choice;
    switch (setting) {
    case MODE:
        if (!call_choice(call, at, "COMMAND SUBROUTINE COM SUB", &choice))
            return false;
        settings->subroutine = choice % 2;
        return true;
    case FOLDERS:
        return (size_t)snprintf(settings->folders, sizeof settings->folders, "%s", value) < sizeof settings->folders ||
               call_misused(call);
    case EXTENSIONS:
        return (size_t)snprintf(settings->extensions, sizeof settings->extensions, "%s", value) <
                   sizeof settings->extensions ||
               call_misused(call);
    case SEARCHES:
    case SEARCHES_PATH:
        return call_switch(call, at, setting == SEARCHES ? &settings->searches : &settings->searches_path);
    default:
        if (choice_index(value, "OFF 0 RESET") < 0)
            log_message("HPX8005I", "%s has no effect here: what a program says is logged as it is",
                        call->operands[at - 1]);
        return true;
    }
}

static bool configure(struct call *call)
{
    struct rexx_settings settings = *(struct rexx_settings *)call->state;
    for (size_t i = 0; i < call->count; i++) {
        int setting;
        if (!call_choice(
                call, i,
                "MODE REXXPATH EXTENSIONS RESOLVER SYSPATH MSGLEVEL MSGPREFIX ERRPREFIX ENABLE START DISABLE STOP",
                &setting))
            return false;
        if (setting >= ENABLE) {
            settings.enabled = setting < DISABLE;
            i += i + 1 < call->count && choice_index(call->operands[i + 1], "REGINA AUTO OOREXX") >= 0;
        } else if (++i == call->count ? !call_misused(call)
                                      : !take_setting(call, &settings, (enum setting)setting, i)) {
            return false;
        }
    }
    *(struct rexx_settings *)call->state = settings;
    return call_show(call, "%s MODE %s RESOLVER %s SYSPATH %s REXXPATH \"%s\" EXTENSIONS %s",
                     settings.enabled ? "ENABLE" : "DISABLE", settings.subroutine ? "SUBROUTINE" : "COMMAND",
                     settings.searches ? "ON" : "OFF", settings.searches_path ? "ON" : "OFF", settings.folders,
                     settings.extensions);
}

static const struct verb verbs[] = {
    {"exec", execute, 1, OPERANDS_ANY, VERB_STATEMENT | VERB_UNLOCKED, "[CMD|SUB] FILE [ARGUMENT...]",
     "Run a REXX program", "Regina only", 0},
    {"rexx", configure, 0, OPERANDS_ANY, VERB_STATEMENT,
     "[ENABLE|DISABLE] [MODE COMMAND|SUBROUTINE] [REXXPATH FOLDERS] [EXTENSIONS LIST] [SYSPATH ON|OFF] [RESOLVER "
     "ON|OFF]",
     "Say how `exec` finds and calls programs", "The message options have no effect", 0},
};

const struct verb_group rexx_verbs = {"REXX", verbs, COUNT_OF(verbs), .create = create};
