#include "node/operator/range.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/parse.h"

bool parse_range(const char *text, uint64_t usual_length, struct range *range, struct error *error)
{
    const size_t split = strcspn(text, "-:.");
    char *first = alloc_format("%.*s", (int)split, text);
    uint64_t second = usual_length;
    bool good = parse_hex(first, UINT64_MAX, &range->first) &&
                (!text[split] || parse_hex(text + split + 1, UINT64_MAX, &second));
    free(first);
    if (good) {
        range->last = text[split] == '-' || text[split] == ':' ? second : range->first + second - 1;
        good = range->last >= range->first && (second || text[split] != '.');
    }
    return good ||
           FAIL(error, "%s is not a range of addresses; write FIRST, FIRST-LAST or FIRST.LENGTH in hexadecimal", text);
}
