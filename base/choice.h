/* Keywords in users' text. */
#pragma once

#include <stdbool.h>

/* The index of `word` among blank-separated `choices`, in any letter case; or -1. */
int choice_index(const char *word, const char *choices);

static inline bool word_among(const char *word, const char *choices)
{
    return choice_index(word, choices) >= 0;
}
