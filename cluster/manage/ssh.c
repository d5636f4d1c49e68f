#include "cluster/manage/ssh.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/text.h"
#include "cluster/host/agent.h"
#include "cluster/process.h"
#include "cluster/quote.h"
#include "cluster/timing.h"

enum { SHELL_CANNOT_RUN = 126, SHELL_NOT_FOUND = 127 };

const char *const *ssh_command_line(struct arena *arena, const json_t *host, bool on_terminal, const char *arguments,
                                    struct error *error)
{
    /* Several hosts are called at once, so none may prompt; and a dead one must not hold up the rest. */
    static const char *const options[] = {"-oBatchMode=yes", "-oConnectTimeout=5", "-oServerAliveInterval=2",
                                          "-oServerAliveCountMax=3", "--"};
    const char *chosen = getenv("HERCPLEX_SSH"), *program = get_text(host, "program");
    struct words words;
    if (!words_split(chosen && *chosen ? chosen : "ssh", &words, error)) {
        error_add_place(error, "HERCPLEX_SSH");
        return NULL;
    }
    LIST_OF(const char *) argv = {0};
    for (size_t i = 0; i < words.count; i++)
        *APPEND(arena, argv) = arena_format(arena, "%s", words.items[i]);
    words_free(&words);
    *APPEND(arena, argv) = on_terminal ? "-t" : "-T";
    for (size_t i = 0; i < COUNT_OF(options); i++)
        *APPEND(arena, argv) = options[i];
    *APPEND(arena, argv) = get_text(host, "ssh");
    const int home = strncmp(program, "~/", 2) == 0 ? 2 : 0;
    *APPEND(arena, argv) =
        arena_format(arena, "%.*s%s %s", home, program, arena_keep(arena, quote_shell(program + home)), arguments);
    *APPEND(arena, argv) = NULL;
    return argv.items;
}

bool ssh_start(struct ssh *ssh, const json_t *host, struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return FAIL(error, "cannot make a socket: %s; raise the limit on open files", strerror(errno));
    struct arena *arena = arena_create();
    const char *const *argv = ssh_command_line(arena, host, false, "agent", error);
    ssh->errors = memfd_create("ssh", MFD_CLOEXEC);
    ssh->pid = argv ? process_start(&(struct launch){argv, NULL, ends[1], ends[1], ssh->errors, false}, error) : -1;
    arena_destroy(arena);
    close(ends[1]);
    lines_open(&ssh->lines, ends[0], AGENT_MESSAGE_MOST);
    if (ssh->pid < 0)
        ssh_end(ssh, host, NULL);
    return ssh->pid > 0;
}

bool ssh_greeted(struct ssh *ssh, double deadline)
{
    for (json_t *line; !ssh->greeted && (line = lines_next_json(&ssh->lines, deadline)); json_decref(line))
        ssh->greeted = get_integer(line, "agent") > 0;
    return ssh->greeted;
}

static void explain(const struct ssh *ssh, const json_t *host, int status, struct error *error)
{
    char said[512] = "";
    const off_t size = lseek(ssh->errors, 0, SEEK_END), room = sizeof said - 1;
    const char *cause =
        pread(ssh->errors, said, room, size > room ? size - room : 0) > 0 ? text_trim(said) : "no answer";
    for (char *end = said + strlen(said); end > said && strchr("\r\n.", end[-1]);)
        *--end = '\0';
    if (strrchr(cause, '\n'))
        cause = strrchr(cause, '\n') + 1;
    if (WIFEXITED(status) && (WEXITSTATUS(status) == SHELL_NOT_FOUND || WEXITSTATUS(status) == SHELL_CANNOT_RUN))
        error_set(error, "host %s cannot run %s (%s); install hercplex there, or set the host's \"program\"",
                  get_text(host, "name"), get_text(host, "program"), cause);
    else
        error_set(error, "host %s is unreachable (%s); see that `ssh %s true` works with no prompt",
                  get_text(host, "name"), cause, get_text(host, "ssh"));
}

void ssh_end(struct ssh *ssh, const json_t *host, struct error *error)
{
    const bool ending = ssh->lines.ended;
    lines_close(&ssh->lines);
    int status = 0;
    pid_t reaped = ssh->pid > 0 ? 0 : -1;
    for (int tries = 0; !reaped && ending && tries < 100 && !(reaped = waitpid(ssh->pid, &status, WNOHANG)); tries++)
        sleep_seconds(0.01);
    if (error)
        explain(ssh, host, status, error);
    if (!reaped) {
        kill(ssh->pid, SIGKILL);
        waitpid(ssh->pid, NULL, 0);
    }
    if (ssh->errors >= 0)
        close(ssh->errors);
}
