/* Numbers and options in users' text. Each function takes the whole string or nothing. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Digits only: no sign, no blanks, and a leading zero does not mean octal. */
bool parse_decimal(const char *text, uint64_t least, uint64_t most, uint64_t *value);
bool parse_hex(const char *text, uint64_t most, uint64_t *value);

/* The value of `word` if it reads NAME=VALUE, in any letter case; otherwise null. */
const char *parse_option(const char *word, const char *name);
