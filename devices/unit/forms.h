/* A printer's forms control: which channels each line of the page has, from a carriage tape or an FCB. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

enum { FORMS_LINES_MOST = 255, FORMS_CHANNELS = 12, FORMS_INDEX_MOST = 31, FCB_SIZE_MOST = FORMS_LINES_MOST + 1 };

struct forms {
    uint16_t channels[FORMS_LINES_MOST + 1]; /* for each line from 1, bit N for channel N */
    uint8_t lines, lines_per_inch;
    int16_t index;       /* N starts the line in column N; -N drops N characters */
    bool lenient;        /* a skip to a channel that no line has is one space */
    bool signals_bottom; /* channels 9 and 12 are reported, since the guest chose where they are */
};

/* 66 lines with Hercules' `legacy` channels. */
struct forms forms_default(void);

/* fcb=, cctape=, lpp=, lpi=, index=, fcbcheck and nofcbcheck. Fails on anything else. */
bool forms_read_option(struct forms *forms, const char *word, struct error *error);

/* The options that give these forms. The caller frees them. */
char *forms_as_options(const struct forms *forms);

/* The next line after `line` that has the channel, on this page or the next; 0 if there is none. */
unsigned forms_find(const struct forms *forms, unsigned line, unsigned channel);

/* An FCB image is an optional index byte, then a byte for each line with its channel in the low four bits. X'10' in the
 * first means 8 lines to the inch, and in any other marks the last line. A bad image leaves `forms` alone. */
bool forms_load_image(struct forms *forms, struct span image, unsigned lines_most, unsigned stops_most);
size_t forms_store_image(const struct forms *forms, uint8_t image[FCB_SIZE_MOST]);
