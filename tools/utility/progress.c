#include "tools/utility/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"

enum { INTERVAL = NANOSECONDS_PER_SECOND / 5, BAR_WIDTH = 24 };

struct progress progress_start(const char *label, uint64_t total, bool quiet)
{
    uint64_t now = clock_now();
    return (struct progress){.label = label,
                             .total = total,
                             .wanted = !quiet && isatty(STDERR_FILENO),
                             .started = now,
                             .next = now + INTERVAL};
}

void progress_update(struct progress *progress, uint64_t done)
{
    uint64_t now = progress->wanted && done ? clock_now() : 0;
    if (now < progress->next)
        return;
    progress->next = now + INTERVAL;
    progress->shown = true;
    if (done > progress->total) {
        fprintf(stderr, "\r%.30s %ju MiB\033[K", progress->label, (uintmax_t)(done >> 20));
        return;
    }
    double part = (double)done / (double)progress->total;
    double left = (double)(now - progress->started) / NANOSECONDS_PER_SECOND * (1 - part) / part;
    int filled = (int)(part * BAR_WIDTH);
    fprintf(stderr, "\r%.30s [%.*s%*s] %3d%%, %.0f s left\033[K", progress->label, filled, "########################",
            BAR_WIDTH - filled, "", (int)(part * 100), left);
}

void progress_end(struct progress *progress)
{
    if (progress->shown)
        fputs("\r\033[K", stderr);
    progress->shown = false;
}
