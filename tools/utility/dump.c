#include "tools/utility/dump.h"

#include "base/codepage.h"

enum { LINE_BYTES = 16 };

void dump_bytes(FILE *stream, struct span bytes, uint64_t offset)
{
    bool skipping = false;
    for (size_t at = 0; at < bytes.length; at += LINE_BYTES) {
        const uint8_t *line = bytes.data + at;
        size_t count = min_size(LINE_BYTES, bytes.length - at);
        bool repeat = at && at + LINE_BYTES < bytes.length && memcmp(line, line - LINE_BYTES, LINE_BYTES) == 0;
        if (repeat && !skipping)
            fputs("    *\n", stream);
        skipping = repeat;
        if (repeat)
            continue;
        fprintf(stream, "    %06jX ", (uintmax_t)(offset + at));
        for (size_t i = 0; i < LINE_BYTES; i++)
            fprintf(stream, i < count ? "%s%02X" : "%s  ", i % 4 ? "" : " ", i < count ? line[i] : 0);
        char text[LINE_BYTES + 1];
        fprintf(stream, "  %s\n", codepage_read_field(codepage_default(), text, line, count));
    }
}
