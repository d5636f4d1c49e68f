#include "base/size.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/parse.h"

bool parse_size(const char *text, char unit, uint64_t *size)
{
    static const char units[] = SIZE_UNITS;
    if (!text)
        return false;
    const size_t digits = strspn(text, "0123456789");
    const char *found = strchr(units, text[digits] ? toupper((unsigned char)text[digits]) : unit);
    if (!found || strlen(text) > digits + 1)
        return false;
    const unsigned shift = 10 * (unsigned)(found - units);
    char *number = alloc_format("%.*s", (int)digits, text);
    const bool good = parse_decimal(number, 0, (uint64_t)INT64_MAX >> shift, size);
    free(number);
    if (good)
        *size <<= shift;
    return good;
}
