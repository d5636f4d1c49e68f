/* What the tape utilities share. */
#pragma once

#include <getopt.h>

#include "devices/tape/media/tape.h"
#include "tools/utility/output.h"
#include "tools/utility/progress.h"
#include "tools/utility/utility.h"

enum { OPTION_REPLACE = 256, OPTION_JSON, OPTION_CODEPAGE };

/* getopt_long over the letters given and those of --replace, --json and --codepage that `wanted` names. An option
 * that is wrong has been reported when this returns '?'. */
int tape_option(int argc, char **argv, const char *letters, const char *wanted);

/* Applies -z, -b, -d and -1 to -9; any other option changes nothing. Asking for compression makes a HET file. */
void choose_compression(struct tape_options *options, int option);

struct tape *open_input_tape(const char *path, struct error *error);
/* For a tape that has only been read. Takes null too. */
void close_input_tape(struct tape *tape);

/* A tape being made. A file appears whole or not at all; a real drive is written in place. */
struct new_tape {
    struct tape *tape;
    struct output *output;
};

/* With TAPE_FORMAT_DETECT, the name decides the format. */
bool new_tape_begin(struct new_tape *made, const char *path, struct tape_options options, bool replace,
                    struct error *error);
/* An empty block is a tape mark. */
bool new_tape_write(struct new_tape *made, struct span block, struct error *error);
/* Keeps the tape if `good`, and returns whether it did. */
bool new_tape_end(struct new_tape *made, bool good, struct error *error);

/* Copies until `marks` tape marks have passed or the tape ends, compressing on every core. With `as_stored`, each block
 * keeps the method of compression that it had. */
bool copy_tape(struct tape *from, struct new_tape *to, uint64_t marks, bool as_stored, struct error *error);
