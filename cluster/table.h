/* Text in aligned columns. */
#pragma once

#include <stdio.h>

#include "cluster/arena.h"
#include "cluster/json.h"

/* A new table with these headings, which are separated by blanks. */
json_t *table_create(const char *headings);
/* A row of as many cells as there are headings. An empty cell is shown as a hyphen, except at the end. */
void table_add(json_t *table, const char *const *cells);
/* Prints and releases it. One with no rows prints nothing; any other is preceded by `before`. */
void table_print(json_t *table, FILE *out, const char *before);

/* The strings of an array with `separator` between them. */
const char *join_list(struct arena *arena, const json_t *strings, const char *separator);
