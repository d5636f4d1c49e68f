#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/parse.h"

enum { NUMBER_COUNT = UINT16_MAX + 1 };

static bool parse_part(char *part, uint64_t *first, uint64_t *last)
{
    char *second = strpbrk(part, "-.");
    const bool counted = second && *second == '.';
    if (second)
        *second++ = '\0';
    if (!parse_hex(part, UINT16_MAX, first))
        return false;
    *last = *first;
    if (!counted)
        return !second || (parse_hex(second, UINT16_MAX, last) && *last >= *first);
    if (!parse_decimal(second, 1, NUMBER_COUNT - *first, last))
        return false;
    *last += *first - 1;
    return true;
}

static bool parse_parts(char *rest, const char *text, struct device_numbers *numbers, struct error *error)
{
    uint8_t seen[NUMBER_COUNT / 8] = {0};
    while (rest) {
        uint64_t number, last;
        if (!parse_part(strsep(&rest, ","), &number, &last))
            return FAIL(error, "%s is not a device number; write 0000 to FFFF, or a group like 0100-0103 or 0100.4",
                        text);
        numbers->items = alloc_resize(numbers->items, numbers->count + last - number + 1, sizeof *numbers->items);
        for (; number <= last; number++) {
            if (seen[number / 8] & 1 << number % 8)
                return FAIL(error, "%s names device %04X twice; name it once", text, (unsigned)number);
            seen[number / 8] |= 1 << number % 8;
            numbers->items[numbers->count++] = (uint16_t)number;
        }
    }
    return true;
}

bool parse_device_numbers(const char *text, struct device_numbers *numbers, struct error *error)
{
    *numbers = (struct device_numbers){0};
    char *copy = alloc_string(text), *rest = copy;
    uint64_t subsystem = 0;
    bool good = !strchr(copy, ':') || parse_decimal(strsep(&rest, ":"), 0, SUBSYSTEM_MOST, &subsystem) ||
                FAIL(error, "%s has no such channel subsystem; write 0 to %d before the colon", text, SUBSYSTEM_MOST);
    good = good && parse_parts(rest, text, numbers, error);
    numbers->subsystem = (uint8_t)subsystem;
    free(copy);
    if (!good) {
        free(numbers->items);
        *numbers = (struct device_numbers){0};
    }
    return good;
}

bool parse_device_number(const char *text, uint8_t *subsystem, uint16_t *number, struct error *error)
{
    struct device_numbers numbers;
    if (!parse_device_numbers(text, &numbers, error))
        return false;
    *subsystem = numbers.subsystem;
    *number = numbers.count ? numbers.items[0] : 0;
    free(numbers.items);
    return numbers.count == 1 || FAIL(error, "%s names several devices; name one", text);
}
