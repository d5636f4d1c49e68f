#include "cluster/manage/interrupt.h"

#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "cluster/timing.h"

static sigset_t interrupts(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    return set;
}

void interrupt_defer(void)
{
    const sigset_t set = interrupts();
    pthread_sigmask(SIG_BLOCK, &set, NULL);
}

void interrupt_allow(void)
{
    const sigset_t set = interrupts();
    while (sigtimedwait(&set, NULL, &(struct timespec){0}) > 0)
        continue;
    pthread_sigmask(SIG_UNBLOCK, &set, NULL);
}

bool interrupt_wait(double seconds)
{
    const sigset_t set = interrupts();
    struct pollfd source = {signalfd(-1, &set, SFD_CLOEXEC), POLLIN, 0};
    const bool pending = poll(&source, 1, milliseconds_until(seconds_now() + seconds)) > 0;
    if (source.fd >= 0)
        close(source.fd);
    return pending;
}
