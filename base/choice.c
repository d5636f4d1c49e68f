#include "base/choice.h"

#include <string.h>
#include <strings.h>

int choice_index(const char *word, const char *choices)
{
    for (int index = 0; *choices; index++) {
        const size_t length = strcspn(choices, " ");
        if (length == strlen(word) && strncasecmp(word, choices, length) == 0)
            return index;
        choices += length + (choices[length] == ' ');
    }
    return -1;
}
