/* cckddiag: shows the structure of a compressed file, damaged or not. The report is built as JSON, and printed as
 * that or as text. */
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "dasd/format/pack.h"
#include "dasd/geometry.h"
#include "tools/utility/dump.h"
#include "tools/utility/utility.h"

static const char usage[] = "[OPTION...] FILE\n"
                            "Shows the structure of a compressed image or shadow file; by default, its headers.\n\n"
                            "  -d             the device header\n"
                            "  -c             the compressed header\n"
                            "  -1             the level-1 table\n"
                            "  -a CYL HEAD    choose a track\n"
                            "  -r NUMBER      choose a track, or the group of an FBA block\n"
                            "  -2             its level-2 table\n"
                            "  -t             its records\n"
                            "  -x             their keys and data\n"
                            "  -o OFFSET LEN  bytes of the file\n"
                            "  --json         report as JSON\n\n"
                            "Numbers are decimal, or hexadecimal after 0x.\n";

enum { DUMP_MOST = 16 << 20 };

struct request {
    bool device_header, compressed_header, level1, level2, records, contents, json, ignored;
    bool by_address, by_number, by_offset;
    uint64_t address[2], number, range[2];
};

static bool take_numbers(char ***words, uint64_t *numbers, size_t count, struct error *error)
{
    const char *option = **words;
    for (size_t i = 0; i < count; i++) {
        const char *word = *++*words;
        if (!word || !(strncmp(word, "0x", 2) == 0 ? parse_hex(word + 2, INT64_MAX, &numbers[i])
                                                   : parse_decimal(word, 0, INT64_MAX, &numbers[i])))
            return FAIL(error, "%s takes %s", option, count == 1 ? "a number" : "two numbers");
    }
    return true;
}

static bool take_option(struct request *request, char ***words, struct error *error)
{
    const struct {
        const char *name;
        bool *flag;
        uint64_t *numbers;
        size_t count;
    } options[] = {
        {"-d", &request->device_header, NULL, 0},
        {"-c", &request->compressed_header, NULL, 0},
        {"-1", &request->level1, NULL, 0},
        {"-2", &request->level2, NULL, 0},
        {"-t", &request->records, NULL, 0},
        {"-x", &request->contents, NULL, 0},
        {"-g", &request->ignored, NULL, 0},
        {"--json", &request->json, NULL, 0},
        {"-a", &request->by_address, request->address, 2},
        {"-r", &request->by_number, &request->number, 1},
        {"-o", &request->by_offset, request->range, 2},
    };
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        if (strcmp(**words, options[i].name) == 0) {
            *options[i].flag = true;
            return take_numbers(words, options[i].numbers, options[i].count, error);
        }
    }
    return FAIL(error, "there is no option %s", **words);
}

static json_t *offset_json(uint64_t offset)
{
    return offset == CCKD_ABSENT ? json_string("below") : json_integer((json_int_t)offset);
}

static json_t *hex_json(struct span bytes)
{
    char *text = alloc_bytes(2 * bytes.length + 1);
    json_t *string = json_string(sodium_bin2hex(text, 2 * bytes.length + 1, bytes.data, bytes.length));
    free(text);
    return string;
}

static json_t *device_header_json(const struct device_header *header)
{
    uint8_t bytes[DEVICE_HEADER_SIZE];
    char serial[SERIAL_SIZE + 1] = "", type[3];
    device_header_encode(header, bytes);
    for (size_t i = 0; i < SERIAL_SIZE && header->serial[i] >= '0' && header->serial[i] <= '9'; i++)
        serial[i] = header->serial[i];
    snprintf(type, sizeof type, "%02X", header->type);
    return json_pack("{s:s#,s:I,s:I,s:s,s:i,s:i,s:s}", "identifier", bytes, 8, "heads", (json_int_t)header->heads,
                     "slot_size", (json_int_t)header->slot_size, "type", type, "file_number", header->file_number,
                     "highest_cylinder", header->highest_cylinder, "serial", serial);
}

static json_t *compressed_header_json(const struct cckd_layout *layout)
{
    const struct image_format *format = &layout->header.format;
    const struct cckd_totals *totals = &layout->totals;
    return json_pack("{s:o,s:s,s:b,s:i,s:i,s:I,s:I,s:I,s:I,s:I,s:I,s:I,s:i,s:s,s:i}", "version",
                     json_sprintf("%u.%u.%u", layout->version[0], layout->version[1], layout->version[2]), "byte_order",
                     format->big_endian ? "big" : "little", "open", layout->options & CCKD_OPEN,
                     geometry_size_word(&layout->geometry), geometry_size(&layout->geometry), "level1_entries",
                     layout->tables, "size", (json_int_t)totals->size, "used", (json_int_t)totals->used, "free",
                     (json_int_t)totals->free, "free_list", (json_int_t)totals->free_list, "largest_free",
                     (json_int_t)totals->largest_free, "free_areas", (json_int_t)totals->areas, "slack",
                     (json_int_t)totals->slack, "null_track", format->null_track, "method",
                     compression_name(format->method), "level", format->level);
}

static json_t *entry_json(uint32_t unit, struct cckd_entry entry)
{
    return json_pack("{s:i,s:o,s:i,s:i}", "unit", unit, "offset", offset_json(entry.offset), "length", entry.length,
                     "size", entry.size);
}

static bool choose_unit(const struct request *request, const struct cckd_layout *layout, uint32_t *unit,
                        struct error *error)
{
    const struct volume_identity *geometry = &layout->geometry;
    bool ckd = geometry->kind == VOLUME_CKD;
    if (request->by_address && !ckd)
        return FAIL(error, "%s is an FBA image; choose a block with -r", layout->file->path);
    bool inside = request->by_address
                      ? request->address[0] < geometry->cylinders && request->address[1] < geometry->heads
                      : request->number < (ckd ? geometry->units : geometry->blocks);
    if (!inside)
        return FAIL(error, "that is outside %s, which has %u %s", layout->file->path, geometry_size(geometry),
                    geometry_size_word(geometry));
    *unit = request->by_address ? request->address[0] * geometry->heads + request->address[1]
                                : request->number / (ckd ? 1 : FBA_GROUP_BLOCKS);
    return true;
}

static json_t *records_json(struct span track, bool contents)
{
    json_t *list = json_array();
    struct track_record record;
    for (size_t at = TRACK_HEADER_SIZE; track_next(track, &at, &record);)
        json_array_append_new(list, json_pack("{s:i,s:i,s:i,s:i,s:i,s:o*,s:o*}", "cylinder", record.cylinder, "head",
                                              record.head, "record", record.number, "key_length",
                                              (int)record.key.length, "data_length", (int)record.data.length, "key",
                                              contents ? hex_json(record.key) : NULL, "data",
                                              contents ? hex_json(record.data) : NULL));
    return list;
}

static bool add_contents(const struct request *request, const struct cckd_layout *layout, uint32_t unit,
                         struct cckd_entry entry, json_t *report, struct error *error)
{
    struct packed_unit packed;
    uint8_t bytes[UNIT_MOST_SIZE];
    size_t length = 0;
    enum store_result result = cckd_read_packed(layout, unit, entry, &packed, error);
    if (result == STORE_FOUND)
        result = cckd_unpack(layout, unit, &packed, bytes, &length, error);
    if (result != STORE_FOUND)
        return result == STORE_ABSENT;
    json_object_set_new(json_object_get(report, "entry"), "method",
                        json_string(packed.form == PACKED_NULL ? "null" : compression_name(packed.bytes[0])));
    if (layout->geometry.kind == VOLUME_CKD) {
        json_object_set_new(report, "records", records_json((struct span){bytes, length}, request->contents));
        return track_length(&layout->geometry, unit, (struct span){bytes, length}) ||
               FAIL(error, "%s: the track has no end marker after these records", layout->file->path);
    }
    struct span block = {bytes + request->number % FBA_GROUP_BLOCKS * FBA_BLOCK_SIZE, FBA_BLOCK_SIZE};
    json_object_set_new(report, "block",
                        json_pack("{s:I,s:o}", "number", (json_int_t)request->number, "data", hex_json(block)));
    return true;
}

static bool add_unit(const struct request *request, const struct cckd_layout *layout, json_t *report,
                     struct error *error)
{
    uint32_t unit = 0;
    struct cckd_table table;
    if (!choose_unit(request, layout, &unit, error) ||
        !cckd_read_table(layout, unit / CCKD_TABLE_ENTRIES, &table, error))
        return false;
    struct cckd_entry entry = table.entries[unit % CCKD_TABLE_ENTRIES];
    json_object_set_new(report, "entry", entry_json(unit, entry));
    if (request->level2) {
        json_t *list = json_array();
        for (uint32_t i = 0; i < CCKD_TABLE_ENTRIES; i++)
            json_array_append_new(list, entry_json(unit - unit % CCKD_TABLE_ENTRIES + i, table.entries[i]));
        json_object_set_new(report, "level2", list);
    }
    return !(request->records || request->contents) || add_contents(request, layout, unit, entry, report, error);
}

static bool add_bytes(const struct request *request, struct file *file, json_t *report, struct error *error)
{
    size_t length = request->range[1];
    if (length > DUMP_MOST || request->range[0] + length > file_size(file))
        return FAIL(error, "%s has %ju bytes, and -o shows at most 16 MiB; ask for less", file->path,
                    (uintmax_t)file_size(file));
    uint8_t *bytes = alloc_bytes(length + 1);
    bool done = file_read(file, request->range[0], bytes, length, error);
    if (done)
        json_object_set_new(report, "bytes",
                            json_pack("{s:I,s:o}", "offset", (json_int_t)request->range[0], "data",
                                      hex_json((struct span){bytes, length})));
    free(bytes);
    return done;
}

static bool add_tables(const struct request *request, struct cckd_layout *layout, json_t *report, struct error *error)
{
    bool chosen = request->by_address || request->by_number;
    if (request->compressed_header)
        json_object_set_new(report, "compressed_header", compressed_header_json(layout));
    if ((request->level1 || chosen) && !cckd_read_level1(layout, error))
        return false;
    if (request->level1) {
        json_t *list = json_array();
        for (uint32_t i = 0; i < layout->tables; i++)
            json_array_append_new(list, json_pack("{s:i,s:o}", "table", i, "offset", offset_json(layout->level1[i])));
        json_object_set_new(report, "level1", list);
    }
    return !chosen || add_unit(request, layout, report, error);
}

/* Goes as far as the file allows. */
static bool build_report(const struct request *request, struct file *file, json_t *report, struct error *error)
{
    struct device_header header;
    if (request->by_offset && !add_bytes(request, file, report, error))
        return false;
    if (!(request->device_header || request->compressed_header || request->level1 || request->by_address ||
          request->by_number))
        return true;
    if (request->device_header && device_header_read(file, &header, error) && header.format.compressed)
        json_object_set_new(report, "device_header", device_header_json(&header));
    struct cckd_layout layout;
    bool done = cckd_read_headers(&layout, file, error) && add_tables(request, &layout, report, error);
    cckd_layout_free(&layout);
    return done;
}

static void print_dump(const char *hex, uint64_t offset)
{
    size_t length = strlen(hex) / 2;
    uint8_t *bytes = alloc_bytes(length + 1);
    sodium_hex2bin(bytes, length, hex, 2 * length, NULL, NULL, NULL);
    dump_bytes(stdout, (struct span){bytes, length}, offset);
    free(bytes);
}

static void print_fields(json_t *object, const char *separator)
{
    const char *name, *before = "  ";
    json_t *value;
    json_object_foreach(object, name, value)
    {
        if (strcmp(name, "key") == 0 || strcmp(name, "data") == 0)
            continue;
        printf("%s%s ", before, name);
        if (json_is_string(value))
            fputs(json_string_value(value), stdout);
        else
            json_dumpf(value, stdout, JSON_ENCODE_ANY);
        before = separator;
    }
    putchar('\n');
    json_object_foreach(object, name, value) if (strcmp(name, "key") == 0 || strcmp(name, "data") == 0)
        print_dump(json_string_value(value), json_integer_value(json_object_get(object, "offset")));
}

static void print_report(json_t *report)
{
    const char *name;
    json_t *section;
    json_object_foreach(report, name, section)
    {
        printf("%s:\n", name);
        if (json_is_object(section))
            print_fields(section, "\n  ");
        for (size_t i = 0; i < json_array_size(section); i++)
            print_fields(json_array_get(section, i), ", ");
    }
}

int cckddiag_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct request request = {0};
    struct error error;
    char **words = argv + 1;
    for (; *words && **words == '-'; words++)
        if (!take_option(&request, &words, &error))
            return utility_misuse(argv[0], "%s", error.text);
    bool chosen = request.by_address || request.by_number;
    if (!*words || words[1])
        return utility_misuse(argv[0], "give one file");
    if ((request.level2 || request.records || request.contents) && !chosen)
        return utility_misuse(argv[0], "-2, -t and -x need a track chosen with -a or -r");
    if (!(request.device_header || request.compressed_header || request.level1 || chosen || request.by_offset))
        request.device_header = request.compressed_header = true;
    struct file *file = file_open(NULL, *words, FILE_READ, &error);
    if (!file)
        return utility_fail(argv[0], &error);
    json_t *report = json_object();
    bool done = build_report(&request, file, report, &error);
    file_close(file);
    if (request.json) {
        utility_print_json(report);
    } else {
        print_report(report);
        json_decref(report);
    }
    return utility_finish(argv[0], done ? EXIT_OK : utility_fail(argv[0], &error));
}
