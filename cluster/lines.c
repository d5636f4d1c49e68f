#include "cluster/lines.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "cluster/timing.h"

enum { READ_SIZE = 16384 };

void lines_open(struct lines *lines, int descriptor, size_t longest)
{
    *lines = (struct lines){.descriptor = descriptor, .ended = descriptor < 0, .longest = longest};
}

void lines_close(struct lines *lines)
{
    if (lines->descriptor >= 0)
        close(lines->descriptor);
    free(lines->buffer);
    lines_open(lines, -1, 0);
}

static char *take_line(struct lines *lines)
{
    if (lines->start == lines->end)
        return NULL;
    char *line = lines->buffer + lines->start;
    char *end = memchr(lines->buffer + lines->scanned, '\n', lines->end - lines->scanned);
    lines->scanned = end ? (size_t)(end - lines->buffer) + 1 : lines->end;
    if (!end && !lines->ended && lines->end - lines->start < lines->longest)
        return NULL;
    *(end ? end : lines->buffer + lines->end) = '\0';
    lines->start = lines->scanned;
    return line;
}

static bool fill(struct lines *lines, double deadline)
{
    struct pollfd wanted = {lines->descriptor, POLLIN, 0};
    if (poll(&wanted, 1, milliseconds_until(deadline)) == 0)
        return false;
    if (lines->start) {
        memmove(lines->buffer, lines->buffer + lines->start, lines->end - lines->start);
        lines->end -= lines->start;
        lines->scanned -= lines->start;
        lines->start = 0;
    }
    if (lines->room <= lines->end + READ_SIZE) {
        lines->room = 2 * lines->end + READ_SIZE + 1;
        lines->buffer = alloc_resize(lines->buffer, lines->room, 1);
    }
    const ssize_t count = wanted.revents ? read(lines->descriptor, lines->buffer + lines->end, READ_SIZE) : -1;
    if (count > 0)
        lines->end += (size_t)count;
    else
        lines->ended = count == 0 || (errno != EINTR && errno != EAGAIN);
    return true;
}

char *lines_next(struct lines *lines, double deadline)
{
    char *line;
    while (!(line = take_line(lines)) && !lines->ended && fill(lines, deadline))
        continue;
    return line;
}

bool lines_has_whole(const struct lines *lines)
{
    return lines->scanned < lines->end && memchr(lines->buffer + lines->scanned, '\n', lines->end - lines->scanned);
}

json_t *lines_next_json(struct lines *lines, double deadline)
{
    for (const char *line; (line = lines_next(lines, deadline));) {
        json_t *value = *line == '{' ? json_loads(line, 0, NULL) : NULL;
        if (value)
            return value;
    }
    return NULL;
}

bool send_bytes(int descriptor, const void *bytes, size_t length)
{
    for (size_t sent = 0; sent < length;) {
        const ssize_t count = write(descriptor, (const char *)bytes + sent, length - sent);
        if (count >= 0)
            sent += (size_t)count;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){descriptor, POLLOUT, 0}, 1, -1);
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool send_json(int descriptor, const json_t *value)
{
    char *text = json_dumps(value, JSON_COMPACT);
    if (!text)
        return false;
    const size_t length = strlen(text);
    text[length] = '\n';
    const bool sent = send_bytes(descriptor, text, length + 1);
    free(text);
    return sent;
}
