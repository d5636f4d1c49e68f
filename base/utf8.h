/* One character of UTF-8. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { UTF8_MOST = 4 };

/* The length of the well-formed sequence at `text`, which ends with a null; or 0. */
static inline size_t utf8_read(const uint8_t *text, uint32_t *point)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    *point = text[0];
    if (text[0] < 0x80)
        return 1;
    if (text[0] < 0xC0 || text[0] > 0xF4)
        return 0;
    const size_t length = text[0] < 0xE0 ? 2 : text[0] < 0xF0 ? 3 : 4;
    *point &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        *point = *point << 6 | (text[i] & 0x3F);
    }
    return *point >= least[length] && *point <= 0x10FFFF && (*point < 0xD800 || *point > 0xDFFF) ? length : 0;
}

/* Returns the length written. */
static inline size_t utf8_put(char *to, uint32_t point)
{
    static const uint8_t lead[] = {0, 0x00, 0xC0, 0xE0, 0xF0};
    const size_t length = point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
    for (size_t i = length - 1; i > 0; i--, point >>= 6)
        to[i] = (char)(0x80 | (point & 0x3F));
    to[0] = (char)(lead[length] | point);
    return length;
}
