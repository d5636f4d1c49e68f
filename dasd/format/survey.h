/* What a check has learnt about a compressed file, for the repair that may follow. */
#pragma once

#include "dasd/format/check.h"
#include "dasd/format/space.h"

enum unit_state {
    UNIT_SOUND,     /* as far as the check went */
    UNIT_DOUBTFUL,  /* its entry says null, but in a table that is damaged */
    UNIT_UNLISTED,  /* its table cannot be read */
    UNIT_MISPLACED, /* its entry does not lead to it, so it may be elsewhere */
    UNIT_RUINED,    /* its entry is right, and the image there is not */
    UNIT_CUT_OFF,
    UNIT_RESIZED,   /* whole, though its entry has the wrong length */
    UNIT_FOUND,     /* by searching */
    UNIT_FOUND_OLD, /* by searching space that may have been free */
};

struct surveyed_unit {
    struct cckd_entry entry;
    enum unit_state state;
};

struct survey {
    struct cckd_layout layout;
    uint64_t file_size;
    enum check_level level;
    const struct check_listener *listener;
    struct check_result *result;
    struct surveyed_unit *units;
    struct extents tables;    /* those with no damaged entry */
    struct extents free_list; /* as the file has it */
    bool free_list_trusted;
};

/* The layout has its headers, and the other fields up to `result` are set. */
bool survey_run(struct survey *survey, struct error *error);
void survey_free(struct survey *survey);

void survey_tell(const struct survey *survey, uint32_t unit, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The tables, and the images of the units that are believed in, in order. */
void survey_list_used(const struct survey *survey, struct extents *used);

/* If `bytes` starts with a whole image of some unit, returns its length and the unit; otherwise 0. */
size_t survey_recognize(const struct volume_identity *geometry, struct span bytes, uint32_t *unit);
