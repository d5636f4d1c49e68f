/* What to look for in a log line: plain text, or between slashes an extended regular expression. */
#pragma once

#include "base/error.h"

struct pattern;

struct pattern *pattern_compile(const char *text, struct error *error);
void pattern_free(struct pattern *pattern);
bool pattern_matches(const struct pattern *pattern, const char *line);
