/* Cards from a file, a pipe or a socket: lines of text, or 80-byte EBCDIC records. */
#pragma once

#include "base/codepage.h"

enum { CARD_SIZE = 80 };

enum deck_format { DECK_DETECT, DECK_TEXT, DECK_EBCDIC };

struct deck_rules {
    enum deck_format format;
    bool trunc, autopad;
    const struct codepage *codepage;
};

enum deck_step {
    DECK_CARD,
    DECK_BAD_CARD, /* the deck goes on after it */
    DECK_BROKEN,   /* the rest cannot be read */
    DECK_END,
};

/* Leaves `descriptor` open. A deck that waits for bytes ends as soon as `give_up` is readable. */
struct deck *deck_open(int descriptor, int give_up, const char *name, const struct deck_rules *rules);
void deck_close(struct deck *deck);

enum deck_step deck_next(struct deck *deck, uint8_t card[CARD_SIZE], struct error *error);
