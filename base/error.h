/* A failure on its way to the user. Whoever finds it states the cause and the remedy; each caller adds the place:
 *   sys1.cnf:14: 0150: work.cckd is a 3390, not a 3350; change the device type or the file */
#pragma once

#include <stdbool.h>

struct error {
    char text[1024];
};

void error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Puts "PLACE: " before the text. */
void error_add_place(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* For `return FAIL(error, ...)` in a function that returns success. */
#define FAIL(error, ...) (error_set(error, __VA_ARGS__), false)
