/* The process's log. Any thread may call.
 *
 * A message starts with a stable identifier that ends in its severity (I, W or E). Ours are HPXnnnn, where the
 * first digit is the area: 0 base and tools, 1 images, 2 shared devices, 3 disk devices, 4 other devices, 5 links,
 * 6 channels, 7 CPUs, 8 and 9 the operator. Messages that users' scripts match keep Hyperion's HHCnnnnn.
 *
 * Until log_start, a message is written to standard output at once. After it, no caller ever waits for output. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A null identifier logs the text alone, as for a guest's console output. Each line of the text gets the identifier.
 * A message with an identifier that keeps coming is counted instead of logged, unless it answers a command. */
void log_message(const char *id, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* As log_message, for traces, where every repeat matters. */
void log_trace(const char *id, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Starts to keep a history, and the thread that writes it out. */
void log_start(void);
/* Writes what is left, giving up on an output that takes nothing for a second. */
void log_stop(void);

enum log_output { LOG_STANDARD_OUTPUT, LOG_FILE, LOG_OUTPUTS };

/* Sends further lines to a descriptor, or with -1 nowhere. The log closes a LOG_FILE when it is replaced. */
void log_set_output(enum log_output output, int descriptor);

enum log_stamp { LOG_STAMP_TIME = 1, LOG_STAMP_DATE = 2 };

/* What goes before each line of the LOG_FILE. */
void log_set_stamps(unsigned stamps);
unsigned log_stamps(void);

struct log_line {
    uint64_t number; /* from 0, with no gaps */
    uint64_t time;   /* nanoseconds since 1970 */
    char text[];
};

/* The number that the next line will get. */
uint64_t log_next_number(void);

/* A copy of the oldest line in the history whose number is at least `number`, or null. */
struct log_line *log_line_from(uint64_t number);

/* An eventfd that counts up with every new line; -1 if there is none to be had. */
int log_watch(void);
void log_unwatch(int watch);

/* Collects what the calling thread logs: the answer to a command. Captures nest; only a quiet one keeps lines from
 * those around it. */
struct log_capture {
    char *text; /* lines, each ending with a line feed; the caller frees it */
    size_t length;
    bool quiet; /* set by the caller: the lines stay out of the log */
    struct log_capture *outer;
};

void log_capture_begin(struct log_capture *capture);
void log_capture_end(struct log_capture *capture);
