/* What cckdcdsk, cckdcomp, cckdswap and convto64 have in common. */
#pragma once

#include "dasd/format/check.h"
#include "tools/utility/progress.h"

struct upkeep_options {
    enum check_level level;
    bool read_only, json, quiet, replace;
    int first_file; /* in argv */
};

/* `accepted` lists the options, other than the level and -f, between blanks: " -ro --json ".
 * Prints what is wrong and returns false. */
bool upkeep_options(struct upkeep_options *options, int argc, char **argv, const char *accepted);

bool upkeep_has_journal(const char *path);

/* If a killed writer left a journal, opens and closes the image to apply it. That fails for a shadow file. */
bool upkeep_finish_journal(const char *path, struct error *error);

/* Opens a file so that nobody writes it meanwhile, and if `writable` so that nobody reads it either. */
struct file *upkeep_open(const char *path, bool writable, struct error *error);

/* A check_listener's `advance`, whose context starts with a struct progress. */
void upkeep_advance(void *progress, uint32_t done, uint32_t total);
