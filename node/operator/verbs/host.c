/* Reaching the host, and how far a guest may. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "node/operator/desk.h"
#include "node/operator/groups.h"

static bool guest_commands(struct call *call)
{
    struct desk_policy *policy = &call->desk->policy;
    bool settings[] = {policy->guest_commands, policy->echo_guest};
    for (size_t i = 0; i < call->count; i++) {
        int choice;
        if (!call_choice(call, i, "DISABLE ENABLE NOECHO ECHO DISA ENA", &choice))
            return false;
        settings[choice / 2 % 2] = choice % 2;
    }
    policy->guest_commands = settings[0];
    policy->echo_guest = settings[1];
    return call_show(call, "%s %sECHO", settings[0] ? "ENABLE" : "DISABLE", settings[1] ? "" : "NO");
}

static bool shell_options(struct call *call)
{
    struct desk_policy *policy = &call->desk->policy;
    bool settings[] = {policy->shell, policy->trust_guest};
    for (size_t i = 0; i < call->count; i++) {
        int choice;
        if (!call_choice(call, i, "DISABLE ENABLE NODIAG8 DIAG8 DISA ENA", &choice))
            return false;
        settings[choice / 2 % 2] = choice % 2;
    }
    policy->shell = settings[0];
    policy->trust_guest = settings[1];
    return call_show(call, "%s %sDIAG8", settings[0] ? "ENABLE" : "DISABLE", settings[1] ? "" : "NO");
}

/* In a process group of its own, so that all of it can be ended. Returns an errno value. */
static int spawn_shell(const char *command, int output, pid_t *child)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t signals;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
    posix_spawnattr_init(&attributes);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);
    const int failure =
        posix_spawn(child, "/bin/sh", &actions, &attributes, (char *[]){"sh", "-c", (char *)command, NULL}, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

struct output {
    int descriptor;
    char line[4096];
    size_t length;
};

static void log_output(struct output *output)
{
    log_message(NULL, "%.*s", (int)output->length, output->line);
    output->length = 0;
}

/* Logs the whole lines of what one read gives, and returns what that read did. */
static ssize_t relay(struct output *output)
{
    char chunk[1 << 16];
    const ssize_t got = read(output->descriptor, chunk, sizeof chunk);
    for (ssize_t i = 0; i < got; i++) {
        if (chunk[i] != '\n')
            output->line[output->length++] = chunk[i];
        if (chunk[i] == '\n' || output->length == sizeof output->line)
            log_output(output);
    }
    return got;
}

/* The shell's own end counts: what it left in the background may hold the pipe for ever. */
static int await_shell(struct call *call, pid_t child, int descriptor)
{
    struct output output = {.descriptor = descriptor};
    int status = 0;
    for (bool open = true; waitpid(child, &status, WNOHANG) == 0;) {
        if (!desk_wait(call->desk, call->origin, open ? descriptor : -1, open ? 0.05 : 0.002)) {
            kill(-child, SIGKILL);
            waitpid(child, &status, 0);
            break;
        }
        open = relay(&output) != 0;
    }
    relay(&output);
    if (output.length)
        log_output(&output);
    return status;
}

static bool shell(struct call *call)
{
    if (!call->desk->policy.shell)
        return FAIL(call->error, "host commands are turned off; give SHCMDOPT ENABLE");
    if (call->checking)
        return true;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return FAIL(call->error, "cannot make a pipe: %s; raise the limit on open files", strerror(errno));
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    pid_t child;
    const int failure = spawn_shell(call->text, ends[1], &child);
    close(ends[1]);
    const int status = failure ? 0 : await_shell(call, child, ends[0]);
    close(ends[0]);
    if (failure)
        return FAIL(call->error, "cannot start /bin/sh: %s; check the host", strerror(failure));
    if (WIFSIGNALED(status))
        return FAIL(call->error, "the command was ended by signal %d", WTERMSIG(status));
    return !WEXITSTATUS(status) ||
           FAIL(call->error, "the command ended with status %d; see its output", WEXITSTATUS(status));
}

static const struct verb verbs[] = {
    {"diag8cmd", guest_commands, 0, 2, VERB_STATEMENT, "[ENABLE|DISABLE] [ECHO|NOECHO]",
     "Let the guest give commands with DIAGNOSE 8", "Commands that name host files also need SHCMDOPT DIAG8", 0},
    {"shcmdopt", shell_options, 0, 2, VERB_STATEMENT, "[ENABLE|DISABLE] [DIAG8|NODIAG8]",
     "Allow `sh` and `exec`; DIAG8 trusts the guest with every command", "ENABLE NODIAG8 unless set", 0},
    {"sh", shell, 1, 1, VERB_STATEMENT | VERB_TEXT | VERB_UNLOCKED, "TEXT", "Run a host command and log its output",
     NULL, 0},
};

const struct verb_group host_verbs = {"The host", verbs, .count = COUNT_OF(verbs)};
