/* The answers to control requests; desk_answer is declared in verb.h. */
#pragma once

#include "node/operator/desk.h"

json_t *log_line_as_json(const struct log_line *line);

/* The words that could stand for the last one of `text`. */
json_t *completions(struct desk *desk, const char *text);
