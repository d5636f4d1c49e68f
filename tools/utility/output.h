/* Output that appears whole or not at all. It is written in a hidden folder beside its place and then moved there.
 * An interrupt removes the hidden folder. Calls come from the main thread. */
#pragma once

#include <stdio.h>

#include "base/error.h"

struct output;

/* Refuses a `path` that exists unless `replace` is set. A link is replaced, never followed. */
struct output *output_begin(const char *path, bool replace, struct error *error);

/* The name to write under for now. Other files that are made beside it are moved along with it. */
const char *output_path(const struct output *output);

/* Opens that name. Committing or abandoning closes the stream, and a commit fails if a write to it did. */
FILE *output_stream(struct output *output, struct error *error);

/* Both free the output. A commit syncs first; output_abandon takes null too. */
bool output_commit(struct output *output, struct error *error);
void output_abandon(struct output *output);

/* Takes the hidden folder out of the names in an error about the files being written. */
void output_name_in_error(const struct output *output, struct error *error);

/* For a file that is built beside its place by other means: an interrupt removes `path`, until this is called again.
 * The string must last as long; null is no file. */
void output_remove_on_signal(const char *path);

/* The refusal of output_begin, for a command that wants to check several names before it starts. */
bool output_check_free(const char *path, bool replace, struct error *error);
