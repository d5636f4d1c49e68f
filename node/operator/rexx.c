#include "node/operator/rexx.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "config.h"
#include "node/operator/child.h"
#include "node/operator/configuration.h"

struct program {
    struct desk *desk;
    struct origin origin;
};

bool rexx_starts(const char *line)
{
    return strncmp(line + strspn(line, " \t"), "/*", 2) == 0;
}

static char *serve(void *context, const char *request)
{
    const struct program *program = context;
    const char *line = request + (*request != '\0');
    if (program->origin.configuration)
        return alloc_format(
            "%c", configuration_line(program->desk->configuration, line, &program->origin) ? REXX_WORKED : REXX_FAILED);
    char *answer;
    const bool captured = *request == REXX_CAPTURED,
               good = desk_command(program->desk, line, &program->origin, captured ? COMMAND_QUIET : 0, &answer,
                                   &(struct error){0});
    char *reply = alloc_format("%c%s", good ? REXX_WORKED : REXX_FAILED, captured ? answer : "");
    free(answer);
    return reply;
}

bool rexx_run(struct desk *desk, const struct origin *origin, const char *path, bool subroutine, size_t count,
              const char *const *arguments, struct error *error)
{
#ifndef REGINA_RELEASE
    return FAIL(error, "%s is REXX, which this build lacks; install libregina3-dev and build again", path);
#endif
    if (!desk->policy.shell)
        return FAIL(error, "%s is REXX, and host commands are turned off; give SHCMDOPT ENABLE", path);
    const char *const start[] = {"rexx-interpreter", subroutine ? "subroutine" : "command", path};
    const char **all = alloc_zeroed(COUNT_OF(start) + count + 1, sizeof *all);
    memcpy(all, start, sizeof start);
    for (size_t i = 0; i < count; i++)
        all[COUNT_OF(start) + i] = arguments[i];
    struct program program = {desk, *origin};
    program.origin.place = path;
    program.origin.depth++;
    const bool good =
        child_run(desk, origin, &(struct child_plan){"/proc/self/exe", (char *const *)all, serve, &program}, error);
    free(all);
    if (!good)
        error_add_place(error, "%s", path);
    return good;
}
