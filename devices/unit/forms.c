#include "devices/unit/forms.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/parse.h"
#include "devices/common.h"

enum { IMAGE_FLAG = 0x10, IMAGE_CHANNEL = 0x0F, INDEX_PRESENT = 0x80, INDEX_LEFT = 0x40, INDEX_AMOUNT = 0x1F };
enum { DEFAULT_LINES = 66, OLD_FORMAT_LENGTH = 2 + 2 * FORMS_CHANNELS, PAIRS_MOST = 256 };

/* The line of each channel from 1. */
static const struct {
    const char *name;
    uint8_t lines[FORMS_CHANNELS];
} named_forms[] = {
    {"legacy", {1, 7, 13, 19, 25, 31, 37, 43, 63, 49, 55, 61}},
    {"fcb2std2", {1, 7, 13, 19, 25, 31, 37, 43, 49, 55, 61, 63}},
    {"fcb2id1", {1, 8, 15, 22, 29, 36, 43, 50, 57, 64, 71, 78}},
    {"hardware", {1}},
};

/* Line 0 is how users leave a channel out. */
static bool punch_hole(struct forms *forms, unsigned long line, unsigned long channel)
{
    if (line > FORMS_LINES_MOST || channel < 1 || channel > FORMS_CHANNELS)
        return false;
    forms->channels[line] |= 1U << channel;
    return true;
}

static bool read_name(struct forms *forms, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(named_forms); i++) {
        if (!word_among(name, named_forms[i].name))
            continue;
        for (unsigned channel = 1; channel <= FORMS_CHANNELS; channel++)
            punch_hole(forms, named_forms[i].lines[channel - 1], channel);
        return true;
    }
    return false;
}

struct forms forms_default(void)
{
    struct forms forms = {.lines = DEFAULT_LINES, .lines_per_inch = 6};
    read_name(&forms, "legacy");
    return forms;
}

static bool take(const char **text, char wanted)
{
    const bool found = **text == wanted;
    *text += found;
    return found;
}

static bool take_number(const char **text, unsigned long *number)
{
    if (!isdigit((unsigned char)**text))
        return false;
    *number = strtoul(*text, (char **)text, 10);
    return true;
}

/* (LINE=CHANNEL,LINE=(CHANNEL,CHANNEL),...) */
static bool read_tape(struct forms *forms, const char *text)
{
    unsigned long line, channel;
    if (!take(&text, '('))
        return false;
    do {
        if (!take_number(&text, &line) || !take(&text, '='))
            return false;
        const bool several = take(&text, '(');
        do {
            if (!take_number(&text, &channel) || !punch_hole(forms, line, channel))
                return false;
        } while (several && take(&text, ','));
        if (several && !take(&text, ')'))
            return false;
    } while (take(&text, ','));
    return take(&text, ')') && !*text;
}

/* Hyperion writes CHANNEL:LINE and Hercules 3 LINE:CHANNEL; a first number above 12 shows the latter. */
static bool read_pairs(struct forms *forms, const char *text)
{
    unsigned long pairs[PAIRS_MOST][2];
    size_t count = 0, line_at = 1;
    do {
        if (count == PAIRS_MOST || !take_number(&text, &pairs[count][0]) || !take(&text, ':') ||
            !take_number(&text, &pairs[count][1]))
            return false;
        if (pairs[count++][0] > FORMS_CHANNELS)
            line_at = 0;
    } while (take(&text, ','));
    for (size_t i = 0; i < count; i++)
        if (!punch_hole(forms, pairs[i][line_at], pairs[i][1 - line_at]))
            return false;
    return !*text;
}

/* Two digits for the page's length, and two for each channel's line. */
static bool read_digits(struct forms *forms, const char *text)
{
    if (strlen(text) != OLD_FORMAT_LENGTH || strspn(text, "0123456789") != OLD_FORMAT_LENGTH || !strncmp(text, "00", 2))
        return false;
    for (unsigned channel = 0; channel <= FORMS_CHANNELS; channel++, text += 2) {
        const uint8_t line = (uint8_t)((text[0] - '0') * 10 + text[1] - '0');
        if (channel)
            punch_hole(forms, line, channel);
        else
            forms->lines = line;
    }
    return true;
}

bool forms_read_option(struct forms *forms, const char *word, struct error *error)
{
    const char *value;
    uint64_t number;
    if ((value = parse_option(word, "fcb"))) {
        memset(forms->channels, 0, sizeof forms->channels);
        return read_name(forms, value) || read_digits(forms, value) || read_pairs(forms, value) ||
               FAIL(error,
                    "%s is not an FCB; write CHANNEL:LINE,... with channels 1 to 12 and lines up to 255, 26 "
                    "digits, legacy, fcb2std2, fcb2id1 or hardware",
                    word);
    }
    if ((value = parse_option(word, "cctape"))) {
        memset(forms->channels, 0, sizeof forms->channels);
        return read_name(forms, value) || read_tape(forms, value) ||
               FAIL(error,
                    "%s is not a carriage tape; write (LINE=CHANNEL,...) with lines up to 255 and channels 1 to "
                    "12, legacy, fcb2std2 or fcb2id1",
                    word);
    }
    if ((value = parse_option(word, "lpp")) && parse_decimal(value, 1, FORMS_LINES_MOST, &number))
        forms->lines = (uint8_t)number;
    else if ((value = parse_option(word, "lpi")) && word_among(value, "6 8"))
        forms->lines_per_inch = (uint8_t)(*value - '0');
    else if ((value = parse_option(word, "index")) &&
             parse_decimal(value + (*value == '-' || *value == '+'), 0, FORMS_INDEX_MOST, &number))
        forms->index = (int16_t)(*value == '-' ? -(int)number : (int)number);
    else if (word_among(word, "fcbcheck nofcbcheck"))
        forms->lenient = word_among(word, "nofcbcheck");
    else
        return FAIL(error,
                    "%s is not an option of a printer; use crlf, append, sockdev, handshake, fcb=, cctape=, "
                    "lpp=1 to 255, lpi=6 or 8, index=-31 to 31, fcbcheck or nofcbcheck",
                    word);
    return true;
}

char *forms_as_options(const struct forms *forms)
{
    char *text;
    size_t length, holes = 0;
    FILE *out = open_memstream(&text, &length);
    fprintf(out, "lpp=%u lpi=%u index=%d %sfcbcheck fcb=", forms->lines, forms->lines_per_inch, forms->index,
            forms->lenient ? "no" : "");
    for (unsigned line = 1; line <= FORMS_LINES_MOST; line++)
        for (unsigned channel = 1; channel <= FORMS_CHANNELS; channel++)
            if (forms->channels[line] & 1U << channel)
                fprintf(out, "%s%u:%u", holes++ ? "," : "", channel, line);
    fputs(holes ? "" : "1:0", out);
    fclose(out);
    return text;
}

unsigned forms_find(const struct forms *forms, unsigned line, unsigned channel)
{
    for (unsigned step = 0; step < forms->lines; step++) {
        const unsigned next = (line + step) % forms->lines + 1;
        if (forms->channels[next] & 1U << channel)
            return next;
    }
    return 0;
}

bool forms_load_image(struct forms *forms, struct span image, unsigned lines_most, unsigned stops_most)
{
    struct forms loaded = {.lenient = forms->lenient, .signals_bottom = true};
    const uint8_t *at = image.data, *end = at + image.length;
    if (at < end && (*at & INDEX_PRESENT)) {
        loaded.index = (int16_t)(*at & INDEX_LEFT ? -(*at & INDEX_AMOUNT) : *at & INDEX_AMOUNT);
        at++;
    }
    loaded.lines_per_inch = at < end && (*at & IMAGE_FLAG) ? 8 : 6;
    for (unsigned line = 1, stops = 0; at < end && line <= lines_most; line++, at++) {
        const unsigned channel = *at & IMAGE_CHANNEL;
        if (channel && !punch_hole(&loaded, line, channel))
            return false;
        if (line > 1 && (*at & IMAGE_FLAG)) {
            loaded.lines = (uint8_t)line;
            *forms = loaded;
            return true;
        }
        if (channel && ++stops > stops_most)
            return false;
    }
    return false;
}

size_t forms_store_image(const struct forms *forms, uint8_t image[FCB_SIZE_MOST])
{
    size_t length = 0;
    if (forms->index)
        image[length++] = (uint8_t)(INDEX_PRESENT | (forms->index < 0 ? INDEX_LEFT : 0) | abs(forms->index));
    for (unsigned line = 1; line <= forms->lines; line++) {
        const bool flagged = line == forms->lines || (line == 1 && forms->lines_per_inch == 8);
        image[length++] =
            (uint8_t)((forms->channels[line] ? __builtin_ctz(forms->channels[line]) : 0) | (flagged ? IMAGE_FLAG : 0));
    }
    return length;
}
