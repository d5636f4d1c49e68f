/* Lines of text or JSON from a pipe or a socket. Deadlines are on the clock of seconds_now(). */
#pragma once

#include <jansson.h>
#include <stdbool.h>

struct lines {
    int descriptor; /* or -1 */
    bool ended;
    size_t longest; /* a longer line is cut in pieces */
    char *buffer;
    size_t start, scanned, end, room;
};

void lines_open(struct lines *lines, int descriptor, size_t longest);
/* Closes the descriptor too. */
void lines_close(struct lines *lines);

/* The next line without its end, valid until the next call. Null at the deadline, or with `ended` set. */
char *lines_next(struct lines *lines, double deadline);
/* Whether the next line has been read already, so that poll() would not tell of it. */
bool lines_has_whole(const struct lines *lines);
/* Skips lines that are not JSON objects. */
json_t *lines_next_json(struct lines *lines, double deadline);

/* Waits for room if it must. SIGPIPE is ignored in every process that uses these. */
bool send_bytes(int descriptor, const void *bytes, size_t length);
bool send_json(int descriptor, const json_t *value);
