/* Standard tape labels: blocks of 80 characters, in EBCDIC, or in ASCII on ANSI tapes. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "base/bytes.h"

enum { LABEL_SIZE = 80 };

/* Printable ASCII. */
struct label {
    char text[LABEL_SIZE + 1];
};

struct label_field {
    const char *title, *key;
    uint8_t offset, length;
};

/* False if the block is no label. */
bool label_read(struct span block, struct label *label);

/* By its first characters, such as "HDR1" or "EOF". */
bool label_is(const struct label *label, const char *kind);

/* Ends with a field that has no title. */
const struct label_field *label_fields(const struct label *label);

/* Every field by its key, without outer blanks. */
json_t *label_as_json(const struct label *label);

struct record_format {
    char kind; /* F, V or U */
    bool blocked, spanned;
    char control; /* A, M or a blank */
    uint32_t record_length, block_size;
};

/* From HDR2, EOF2 or EOV2. */
struct record_format label_record_format(const struct label *label);
