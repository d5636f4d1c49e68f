#include "node/operator/child.h"
#include "base/spawn.h"

#include <errno.h>
#include <event2/buffer.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LINE_MOST = 4096, READS_AT_ONCE = 16 };

struct child {
    const struct child_plan *plan;
    pid_t process;
    int output[2], channel[2]; /* ours, then its */
    int activity;              /* an epoll set of ours */
    struct evbuffer *printed, *requests, *replies;
};

/* Returns an errno value. */
static int spawn(struct child *child)
{
    const int descriptors[] = {SPAWN_NOWHERE, child->output[1], child->output[1], [CHILD_CHANNEL] = child->channel[1]};
    return spawn_program(child->plan->program, child->plan->arguments, descriptors,
                         CHILD_CHANNEL + (child->plan->serve != NULL), &child->process);
}

/* False at the end of the stream, which is then no longer watched. */
static bool receive(struct child *child, int descriptor, struct evbuffer *into)
{
    int got = 1;
    for (int reads = 0; got > 0 && reads < READS_AT_ONCE; reads++)
        got = evbuffer_read(into, descriptor, -1);
    if (got == 0)
        epoll_ctl(child->activity, EPOLL_CTL_DEL, descriptor, NULL);
    return got != 0;
}

static bool relay_output(struct child *child, bool finally)
{
    const bool open = receive(child, child->output[0], child->printed);
    for (char *line; (line = evbuffer_readln(child->printed, NULL, EVBUFFER_EOL_CRLF)); free(line))
        log_message(NULL, "%s", line);
    while (evbuffer_get_length(child->printed) > (finally ? 0 : LINE_MOST)) {
        char piece[LINE_MOST];
        const int length = evbuffer_remove(child->printed, piece, sizeof piece);
        log_message(NULL, "%.*s", length, piece);
    }
    return open;
}

static void serve_request(struct child *child)
{
    receive(child, child->channel[0], child->requests);
    char *request = evbuffer_readln(child->requests, NULL, EVBUFFER_EOL_NUL);
    if (request) {
        relay_output(child, false); /* what it printed first */
        char *reply = child->plan->serve(child->plan->context, request);
        evbuffer_add(child->replies, reply, strlen(reply) + 1);
        free(reply);
        free(request);
    }
    if (evbuffer_get_length(child->replies))
        evbuffer_write(child->replies, child->channel[0]);
}

/* The program's own end counts: what it left in the background may hold the pipe for ever. */
static int await(struct desk *desk, const struct origin *origin, struct child *child)
{
    int status = 0;
    for (bool open = true; waitpid(child->process, &status, WNOHANG) == 0;) {
        if (!desk_wait(desk, origin, child->activity, open && !evbuffer_get_length(child->replies) ? 0.05 : 0.002)) {
            kill(-child->process, SIGKILL);
            waitpid(child->process, &status, 0);
            break;
        }
        open = relay_output(child, false);
        if (child->plan->serve)
            serve_request(child);
    }
    relay_output(child, true);
    return status;
}

static bool watch(const struct child *child, int descriptor)
{
    return fcntl(descriptor, F_SETFL, O_NONBLOCK) == 0 &&
           epoll_ctl(child->activity, EPOLL_CTL_ADD, descriptor, &(struct epoll_event){.events = EPOLLIN}) == 0;
}

bool child_run(struct desk *desk, const struct origin *origin, const struct child_plan *plan, struct error *error)
{
    struct child child = {
        plan, 0, {-1, -1}, {-1, -1}, epoll_create1(EPOLL_CLOEXEC), evbuffer_new(), evbuffer_new(), evbuffer_new()};
    const bool plumbed = pipe2(child.output, O_CLOEXEC) == 0 && watch(&child, child.output[0]) &&
                         (!plan->serve || (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, child.channel) == 0 &&
                                           watch(&child, child.channel[0])));
    const int failure = plumbed ? spawn(&child) : errno;
    close(child.output[1]);
    close(child.channel[1]);
    const int status = failure ? 0 : await(desk, origin, &child);
    close(child.output[0]);
    close(child.channel[0]);
    close(child.activity);
    evbuffer_free(child.printed);
    evbuffer_free(child.requests);
    evbuffer_free(child.replies);
    if (failure)
        return FAIL(error, "cannot start %s: %s; check the host and its limits", plan->program, strerror(failure));
    if (WIFSIGNALED(status))
        return FAIL(error, "it was ended by signal %d", WTERMSIG(status));
    return !WEXITSTATUS(status) || FAIL(error, "it ended with status %d; see what it printed", WEXITSTATUS(status));
}
