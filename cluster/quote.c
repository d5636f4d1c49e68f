#include "cluster/quote.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "base/alloc.h"
#include "cluster/json.h"

#define LOWER_AND_DIGITS "abcdefghijklmnopqrstuvwxyz0123456789"
#define PLAIN LOWER_AND_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZ_./-"

static bool is_made_of(const char *text, const char *characters)
{
    return *text && !text[strspn(text, characters)];
}

/* Encloses the text in `quote`, with each character of `special` replaced by its entry in `escapes`. */
static char *enclose(const char *text, char quote, const char *special, const char *const *escapes)
{
    if (is_made_of(text, PLAIN))
        return alloc_string(text);
    char *result;
    size_t length;
    FILE *stream = open_memstream(&result, &length);
    fputc(quote, stream);
    for (; *text; text++) {
        const char *found = strchr(special, *text);
        if (found)
            fputs(escapes[found - special], stream);
        else
            fputc(*text, stream);
    }
    fputc(quote, stream);
    fclose(stream);
    return result;
}

char *quote_shell(const char *text)
{
    return enclose(text, '\'', "'", (const char *const[]){"'\\''"});
}

char *quote_systemd(const char *text)
{
    return enclose(text, '"', "\"\\$%\n", (const char *const[]){"\\\"", "\\\\", "$$", "%%", "\\n"});
}

char *quote_yaml(const char *text)
{
    if (is_made_of(text, PLAIN) && isalpha((uint8_t)*text) && strcasecmp(text, "null") != 0)
        return alloc_string(text);
    json_t *string = new_text(text);
    char *result = json_dumps(string, JSON_ENCODE_ANY);
    json_decref(string);
    return result;
}

char *quote_slug(const char *name)
{
    enum { HASH_DIGITS = 6 };
    const size_t length = strlen(name);
    if (is_made_of(name, LOWER_AND_DIGITS "-") && length <= SLUG_MOST && isalpha((uint8_t)*name) &&
        name[length - 1] != '-')
        return alloc_string(name);
    char stem[SLUG_MOST - HASH_DIGITS] = "n";
    size_t used = !isalpha((uint8_t)*name);
    for (const char *next = name; *next && used < sizeof stem - 1; next++)
        stem[used++] = isalnum((uint8_t)*next) ? (char)tolower((uint8_t)*next) : '-';
    return alloc_format("%s-%06lx", stem, crc32_z(0, (const uint8_t *)name, length) & 0xFFFFFF);
}

void print_visibly(FILE *stream, const char *text)
{
    for (const uint8_t *next = (const uint8_t *)text; *next; next++) {
        if (next[0] == 0xC2 && next[1] >= 0x80 && next[1] < 0xA0) /* the C1 controls in UTF-8 */
            fprintf(stream, "^[%c", *++next - 0x40);
        else if (iscntrl(*next) && *next != '\t')
            fprintf(stream, "^%c", *next ^ 0x40);
        else
            fputc(*next, stream);
    }
}
