#include "cluster/table.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "cluster/quote.h"

json_t *table_create(const char *headings)
{
    json_t *row = json_array();
    for (const char *next = headings; *next; next += strspn(next, " ")) {
        const size_t length = strcspn(next, " ");
        json_array_append_new(row, json_stringn(next, length));
        next += length;
    }
    return json_pack("[o]", row);
}

void table_add(json_t *table, const char *const *cells)
{
    const size_t columns = json_array_size(json_array_get(table, 0));
    json_t *row = json_array();
    for (size_t i = 0; i < columns; i++)
        if (*cells[i] || i + 1 < columns)
            json_array_append_new(row, new_text(*cells[i] ? cells[i] : "-"));
    json_array_append_new(table, row);
}

static size_t characters(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

void table_print(json_t *table, FILE *out, const char *before)
{
    size_t *widths = alloc_zeroed(json_array_size(json_array_get(table, 0)), sizeof *widths);
    EACH_JSON (row, table)
        EACH_JSON (cell, row)
            if (characters(text_of(cell)) > widths[cell_index])
                widths[cell_index] = characters(text_of(cell));
    EACH_JSON (row, json_array_size(table) > 1 ? table : NULL) {
        fputs(row_index ? "" : before, out);
        EACH_JSON (cell, row) {
            print_visibly(out, text_of(cell));
            if (cell_index + 1 < json_array_size(row))
                fprintf(out, "%*s", (int)(widths[cell_index] - characters(text_of(cell)) + 2), "");
        }
        fputc('\n', out);
    }
    free(widths);
    json_decref(table);
}

const char *join_list(struct arena *arena, const json_t *strings, const char *separator)
{
    char *text;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    for (size_t i = 0; i < json_array_size(strings); i++)
        fprintf(stream, "%s%s", i ? separator : "", text_of(json_array_get(strings, i)));
    fclose(stream);
    return arena_keep(arena, text);
}
