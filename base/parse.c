#include "base/parse.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool parse_digits(const char *text, const char *digits, int radix, uint64_t least, uint64_t most,
                         uint64_t *value)
{
    if (!*text || text[strspn(text, digits)])
        return false;
    errno = 0;
    const uint64_t number = strtoull(text, NULL, radix);
    if (errno || number < least || number > most)
        return false;
    *value = number;
    return true;
}

bool parse_decimal(const char *text, uint64_t least, uint64_t most, uint64_t *value)
{
    return parse_digits(text, "0123456789", 10, least, most, value);
}

bool parse_hex(const char *text, uint64_t most, uint64_t *value)
{
    return parse_digits(text, "0123456789abcdefABCDEF", 16, 0, most, value);
}

const char *parse_option(const char *word, const char *name)
{
    const size_t length = strlen(name);
    return strncasecmp(word, name, length) == 0 && word[length] == '=' ? word + length + 1 : NULL;
}
