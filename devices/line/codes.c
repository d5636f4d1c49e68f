#include "devices/line/codes.h"

#include <string.h>

/* A 2741 character is a shift bit, six bits that index these tables, and a bit that gives those six odd parity.
 * A tilde is no character. The cent and plus-or-minus signs are shown as [ and ], and the not sign as ^. */
enum { UPPER_SHIFT = 0x80, SHIFT_SIZE = 64, NO_CHARACTER = '~' };

/* clang-format off */
static const char ebcd[2 * SHIFT_SIZE + 1] =
    " 1234567890#~~~~" "@/stuvwxyz~,~\n~~" "-jklmnopqr~$~\r\b~" "&abcdefghi~.~\t~~"
    " =<;:%'>*()\"~~~~" "[?STUVWXYZ~|~\n~~" "_JKLMNOPQR~!~\r\b~" "+ABCDEFGHI~^~\t~~";

static const char correspondence[2 * SHIFT_SIZE + 1] =
    " 123576840z9~~~~" "txnuedkclh~b~\n~~" "!m.v'riaos~w~\r\b~" "jg=fp;q,/y~-~\t~~"
    " ]@#%&[*$)Z(~~~~" "TXNUEDKCLH~B~\n~~" "^M.V\"RIAOS~W~\r\b~" "JG+FP:Q,?Y~_~\t~~";
/* clang-format on */

/* A teletypewriter sends its lowest bit first, and the 2703 stores that one highest. */
static uint8_t reversed(uint8_t byte)
{
    uint8_t result = 0;
    for (int bit = 0; bit < 8; bit++)
        result |= (byte >> bit & 1) << (7 - bit);
    return result;
}

static const char *table_of(enum terminal_code code)
{
    return code == CODE_EBCD ? ebcd : correspondence;
}

int code_to_ascii(enum terminal_code code, uint8_t byte)
{
    if (code == CODE_NONE)
        return byte;
    if (code == CODE_TTY)
        return reversed(byte) & 0x7F;
    const char character = table_of(code)[byte >> 1];
    return character == NO_CHARACTER ? -1 : character;
}

int code_from_ascii(enum terminal_code code, uint8_t character)
{
    if (code == CODE_NONE)
        return character;
    if (code == CODE_TTY)
        return character > 0x7F ? -1 : reversed(character) | __builtin_parity(character);
    const char *found = character && character != NO_CHARACTER ? strchr(table_of(code), character) : NULL;
    if (!found)
        return -1;
    const unsigned byte = (unsigned)(found - table_of(code)) << 1;
    return (int)byte | !__builtin_parity(byte & ~(unsigned)UPPER_SHIFT);
}
