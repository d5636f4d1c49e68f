#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/spawn.h"
#include "base/text.h"
#include "devices/common.h"
#include "devices/unit/outlet.h"

enum { GRACE_SECONDS = 3, GLANCE_MILLISECONDS = 10 };

struct pipe_outlet {
    struct outlet outlet;
    const struct device *device;
    char *command;
    pid_t child; /* and its process group; 0 while there is none */
    int input, output, give_up;
    pthread_t listener;
};

static struct pipe_outlet *pipe_of(struct outlet *outlet)
{
    return CONTAINER_OF(outlet, struct pipe_outlet, outlet);
}

/* Returns an errno value. */
static int spawn_shell(const char *script, const char *argument, int input, int output, pid_t *child)
{
    const char *const arguments[] = {"sh", "-c", script, "sh", argument, NULL};
    const int descriptors[] = {input, output, output};
    return spawn_program("/bin/sh", (char *const *)arguments, descriptors, COUNT_OF(descriptors), child);
}

/* Only a first word that the shell would take literally can be looked up beforehand. */
bool pipe_outlet_check(const char *command, struct error *error)
{
    const size_t length = strcspn(command, " \t");
    if (length == 0)
        return FAIL(error, "no program follows the bar; write \"|PROGRAM ARGUMENTS\"");
    if (strcspn(command, "\"'\\$`=(){}<>|&;*?[~") < length)
        return true;
    char *program = alloc_format("%.*s", (int)length, command);
    pid_t child;
    int status = 0;
    if (spawn_shell("command -v -- \"$1\"", program, SPAWN_NOWHERE, SPAWN_NOWHERE, &child) == 0)
        waitpid(child, &status, 0);
    if (status)
        error_set(error, "there is no program %s; install it, or give its full path", program);
    free(program);
    return !status;
}

/* Logs what the program prints, and how it ends. It is left unreaped, so that its process group stays its own. */
static void *listen_to_child(void *context)
{
    const struct pipe_outlet *pipe = context;
    struct text_reader *text = text_open_descriptor(pipe->output, pipe->command);
    text_give_up_on(text, pipe->give_up);
    struct error error;
    enum text_status status;
    for (char *line; (status = text_next(text, &line, &error)) != TEXT_END;)
        if (status == TEXT_LINE)
            device_log(pipe->device, "HPX4010I", "%s", line);
    text_close(text);
    siginfo_t end = {0};
    while (waitid(P_PID, (id_t)pipe->child, &end, WEXITED | WNOWAIT) != 0 && errno == EINTR)
        continue;
    if (end.si_status)
        device_log(pipe->device, "HPX4011E", "\"%s\" ended with %s %d; check the command", pipe->command,
                   end.si_code == CLD_EXITED ? "status" : "signal", end.si_status);
    return NULL;
}

static void close_descriptor(int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
}

static void end_child(struct pipe_outlet *pipe)
{
    if (pipe->child)
        waitpid(pipe->child, NULL, 0);
    pipe->child = 0;
    close_descriptor(&pipe->input);
    close_descriptor(&pipe->output);
    close_descriptor(&pipe->give_up);
}

static int descriptor(struct outlet *outlet, struct error *error)
{
    struct pipe_outlet *pipe = pipe_of(outlet);
    if (pipe->child)
        return pipe->input;
    int to[2] = {-1, -1}, from[2] = {-1, -1};
    pipe->give_up = eventfd(0, EFD_CLOEXEC);
    int failure = pipe->give_up < 0 || pipe2(to, O_CLOEXEC) != 0 || pipe2(from, O_CLOEXEC) != 0
                      ? errno
                      : spawn_shell(pipe->command, NULL, to[0], from[1], &pipe->child);
    close_descriptor(&to[0]);
    close_descriptor(&from[1]);
    pipe->input = to[1];
    pipe->output = from[0];
    if (!failure && (failure = pthread_create(&pipe->listener, NULL, listen_to_child, pipe)))
        kill(-pipe->child, SIGKILL);
    if (failure) {
        end_child(pipe);
        error_set(error, "cannot run \"%s\": %s; raise the process's limits", pipe->command, strerror(failure));
        return -1;
    }
    fcntl(pipe->input, F_SETFL, O_NONBLOCK);
    return pipe->input;
}

/* Waits for as long as the program keeps reading what is in the pipe. Returns the time by which it must end. */
static uint64_t await_reading(int input)
{
    uint64_t deadline = 0;
    for (int unread, before = -1;; before = unread) {
        if (ioctl(input, FIONREAD, &unread) != 0)
            unread = 0;
        if (unread != before)
            deadline = clock_now() + (uint64_t)GRACE_SECONDS * NANOSECONDS_PER_SECOND;
        if (!unread || clock_now() >= deadline || poll(&(struct pollfd){input, 0, 0}, 1, GLANCE_MILLISECONDS) > 0)
            return deadline;
    }
}

/* ThreadSanitizer does not know pthread_clockjoin_np. */
static bool join_by(pthread_t thread, uint64_t deadline)
{
    while (pthread_tryjoin_np(thread, NULL) != 0) {
        if (clock_now() >= deadline)
            return false;
        poll(NULL, 0, GLANCE_MILLISECONDS);
    }
    return true;
}

static bool release(struct outlet *outlet, struct error *error)
{
    struct pipe_outlet *pipe = pipe_of(outlet);
    if (!pipe->child)
        return true;
    const uint64_t end = await_reading(pipe->input);
    close_descriptor(&pipe->input);
    const bool ended = join_by(pipe->listener, end);
    if (!ended) {
        kill(-pipe->child, SIGKILL);
        eventfd_write(pipe->give_up, 1);
        pthread_join(pipe->listener, NULL);
    }
    end_child(pipe);
    return ended || FAIL(error, "\"%s\" was killed %d seconds after it last read; print to a file if it needs longer",
                         pipe->command, GRACE_SECONDS);
}

static void describe(struct outlet *outlet, json_t *state)
{
    state_set_text(state, "pipe", "%s", pipe_of(outlet)->command);
    state_set_text(state, "summary", "|%s", pipe_of(outlet)->command);
}

static void destroy(struct outlet *outlet)
{
    free(pipe_of(outlet)->command);
    free(pipe_of(outlet));
}

struct outlet *pipe_outlet_open(const char *command, const struct device *device)
{
    static const struct outlet_ops ops = {descriptor, release, describe, destroy};
    struct pipe_outlet *pipe = NEW(struct pipe_outlet);
    *pipe = (struct pipe_outlet){{&ops}, device, alloc_string(command), .input = -1, .output = -1, .give_up = -1};
    return &pipe->outlet;
}
