#include "tools/spool/pdf.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/compress.h"

/* In points: 14 7/8 by 11 inches, with Courier's 10 characters to the inch at size 12. */
enum {
    PAGE_WIDTH = 1071,
    PAGE_HEIGHT = 792,
    MARGIN = 12,
    TEXT_LEFT = 60,
    COLUMNS = 132,
    FONT_SIZE = 12,
    BAND_LINES = 3
};
enum { CATALOG = 1, PAGE_TREE, FONT, FIRST_PAGE, OBJECTS_PER_PAGE = 2 };

struct pdf {
    FILE *out;
    unsigned lines;
    size_t pages;
    long *offsets; /* of each object, by its number */
};

static void begin_object(struct pdf *pdf, size_t number)
{
    pdf->offsets[number] = ftell(pdf->out);
    fprintf(pdf->out, "%zu 0 obj\n", number);
}

struct pdf *pdf_begin(FILE *out, unsigned lines_per_page)
{
    struct pdf *pdf = NEW(struct pdf);
    *pdf = (struct pdf){out, lines_per_page, 0, alloc_zeroed(FIRST_PAGE, sizeof(long))};
    fputs("%PDF-1.4\n%\xE2\xE3\xCF\xD3\n", out);
    begin_object(pdf, CATALOG);
    fprintf(out, "<</Type/Catalog/Pages %d 0 R>>\nendobj\n", PAGE_TREE);
    begin_object(pdf, FONT);
    fputs("<</Type/Font/Subtype/Type1/BaseFont/Courier/Encoding/WinAnsiEncoding>>\nendobj\n", out);
    return pdf;
}

static void write_page(struct pdf *pdf, struct span content)
{
    const size_t page = FIRST_PAGE + OBJECTS_PER_PAGE * pdf->pages++;
    pdf->offsets = alloc_resize(pdf->offsets, page + OBJECTS_PER_PAGE, sizeof(long));
    begin_object(pdf, page);
    fprintf(pdf->out, "<</Type/Page/Parent %d 0 R/Contents %zu 0 R>>\nendobj\n", PAGE_TREE, page + 1);
    uint8_t *packed = alloc_bytes(content.length);
    const size_t length = compress_bytes(COMPRESSION_ZLIB, COMPRESSION_DEFAULT_LEVEL, content, packed, content.length);
    begin_object(pdf, page + 1);
    fprintf(pdf->out, "<</Length %zu%s>>\nstream\n", length ? length : content.length,
            length ? "/Filter/FlateDecode" : "");
    fwrite(length ? packed : content.data, 1, length ? length : content.length, pdf->out);
    fputs("\nendstream\nendobj\n", pdf->out);
    free(packed);
}

/* A line wider than the printer's is narrowed to fit. */
static void draw_text(FILE *content, struct span text, double height)
{
    const double width = text.length > COLUMNS ? (double)COLUMNS / (double)text.length : 1;
    fprintf(content, "%.4f 0 0 1 %d %.2f Tm(", width, TEXT_LEFT, height);
    for (size_t i = 0; i < text.length; i++) {
        const uint8_t character = text.data[i] < ' ' ? ' ' : text.data[i];
        if (strchr("()\\", character))
            fputc('\\', content);
        fputc(character, content);
    }
    fputs(")Tj\n", content);
}

/* Returns the text that did not fit. */
static struct span add_page(struct pdf *pdf, struct span text)
{
    const double pitch = (double)(PAGE_HEIGHT - 2 * MARGIN) / pdf->lines, top = PAGE_HEIGHT - MARGIN;
    char *bytes;
    size_t size;
    FILE *content = open_memstream(&bytes, &size);
    fputs("0.88 0.96 0.88 rg\n", content);
    for (unsigned line = BAND_LINES; line <= pdf->lines; line += 2 * BAND_LINES)
        fprintf(content, "%d %.2f %d %.2f re f\n", TEXT_LEFT - MARGIN, top - line * pitch,
                PAGE_WIDTH - 2 * (TEXT_LEFT - MARGIN), BAND_LINES * pitch);
    fprintf(content, "0 g BT/F1 %.2f Tf\n", pitch < FONT_SIZE * 0.9 ? pitch / 0.9 : FONT_SIZE);
    size_t at = 0;
    for (unsigned line = 0; line < pdf->lines && at < text.length; at++) {
        const size_t start = at;
        while (at < text.length && text.data[at] != '\n' && text.data[at] != '\r')
            at++;
        if (at > start)
            draw_text(content, (struct span){text.data + start, at - start}, top - (line + 0.8) * pitch);
        line += at < text.length && text.data[at] == '\n';
    }
    fputs("ET", content);
    fclose(content);
    write_page(pdf, (struct span){(const uint8_t *)bytes, size});
    free(bytes);
    at = min_size(at, text.length);
    return (struct span){text.data + at, text.length - at};
}

void pdf_add_form(struct pdf *pdf, struct span text)
{
    while (text.length && (text.data[text.length - 1] == '\n' || text.data[text.length - 1] == '\r'))
        text.length--;
    do
        text = add_page(pdf, text);
    while (text.length);
}

void pdf_end(struct pdf *pdf)
{
    FILE *out = pdf->out;
    const size_t objects = FIRST_PAGE + OBJECTS_PER_PAGE * pdf->pages;
    begin_object(pdf, PAGE_TREE);
    fprintf(out, "<</Type/Pages/MediaBox[0 0 %d %d]/Resources<</Font<</F1 %d 0 R>>>>/Count %zu/Kids[", PAGE_WIDTH,
            PAGE_HEIGHT, FONT, pdf->pages);
    for (size_t page = FIRST_PAGE; page < objects; page += OBJECTS_PER_PAGE)
        fprintf(out, "%zu 0 R\n", page);
    fputs("]>>\nendobj\n", out);
    const long table = ftell(out);
    fprintf(out, "xref\n0 %zu\n0000000000 65535 f \n", objects);
    for (size_t number = 1; number < objects; number++)
        fprintf(out, "%010ld 00000 n \n", pdf->offsets[number]);
    fprintf(out, "trailer\n<</Size %zu/Root %d 0 R>>\nstartxref\n%ld\n%%%%EOF\n", objects, CATALOG, table);
    free(pdf->offsets);
    free(pdf);
}
