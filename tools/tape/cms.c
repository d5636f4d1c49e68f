/* A file's records are run together and cut into blocks, each of which starts with X'02' and four letters.
 *   VMFPLC2: a PLCH block describes the file; then PLCD blocks hold up to five times 800 bytes.
 *   TAPE:    CMS blocks hold 800 bytes; then a CMSN block describes the file.
 * Both descriptions carry the fields of a file status table, each in its own order. */
#include "tools/tape/cms.h"

#include <inttypes.h>

enum { TAG_SIZE = 5, PAGE = 800, PAGES_PER_BLOCK = 5, PLC_HEADER_SIZE = 77, CENTURY_FLAG = 0x08, CENTURY_PIVOT = 60 };

static const char plc_header[] = "\x02\xD7\xD3\xC3\xC8", plc_data[] = "\x02\xD7\xD3\xC3\xC4";
static const char tape_trailer[] = "\x02\xC3\xD4\xE2\xD5", tape_data[] = "\x02\xC3\xD4\xE2\x40";

/* The fields that both descriptions have in one order, from the start of that run. */
enum {
    WRITE_POINTER = 0,
    READ_POINTER = 2,
    MODE = 4,
    RECORDS = 6,
    FORMAT = 10,
    FLAGS = 11,
    LENGTH = 12,
    BLOCKS = 16,
    YEAR = 18
};

/* Where things are in each description. */
static const struct layout {
    uint8_t name, date, common;
} layouts[] = {[CMS_VMFPLC2] = {5, 21, 25}, [CMS_TAPE] = {69, 25, 5}};

/* VMFPLC2's own fields. */
enum { LAST_PAGES_AT = 45, FULL_BLOCKS_AT = 49, LONG_RECORDS_AT = 61, LONG_DATE_AT = 67 };
enum { EBCDIC_F = 0xC6, EBCDIC_V = 0xE5, EBCDIC_ZERO = 0xF0 };

static uint8_t packed(int number)
{
    return (uint8_t)(number / 10 % 10 << 4 | number % 10);
}

static int unpacked(uint8_t digits)
{
    return (digits >> 4) * 10 + (digits & 0x0F);
}

static size_t payload_of(enum cms_style style)
{
    return style == CMS_TAPE ? PAGE : PAGE * PAGES_PER_BLOCK;
}

static bool write_description(struct cms_writer *writer, struct error *error)
{
    const struct cms_file *file = writer->file;
    const struct tm *time = &file->changed;
    const struct layout *layout = &layouts[writer->style];
    const struct codepage *page = codepage_default();
    const bool plc = writer->style == CMS_VMFPLC2;
    const size_t payload = payload_of(writer->style);
    uint8_t block[TAG_SIZE + PAGE] = {0}, *common = block + layout->common;
    const uint8_t date[] = {packed(time->tm_year), packed(time->tm_mon + 1), packed(time->tm_mday),
                            packed(time->tm_hour), packed(time->tm_min),     packed(time->tm_sec)};
    memcpy(block, plc ? plc_header : tape_trailer, TAG_SIZE);
    codepage_fill_field(page, file->name, block + layout->name, CMS_NAME_SIZE);
    codepage_fill_field(page, file->type, block + layout->name + CMS_NAME_SIZE, CMS_NAME_SIZE);
    memcpy(block + layout->date, date + 1, 4);
    store_be16(common + WRITE_POINTER, (uint16_t)(file->records + 1));
    store_be16(common + READ_POINTER, 1);
    codepage_fill_field(page, file->mode, common + MODE, CMS_MODE_SIZE);
    store_be16(common + RECORDS, (uint16_t)file->records);
    common[FORMAT] = file->variable ? EBCDIC_V : EBCDIC_F;
    store_be32(common + LENGTH, file->record_length);
    store_be16(common + BLOCKS, (uint16_t)((file->size + payload - 1) / payload));
    common[YEAR] = EBCDIC_ZERO | date[0] >> 4;
    common[YEAR + 1] = EBCDIC_ZERO | (date[0] & 0x0F);
    if (plc) {
        common[FLAGS] = time->tm_year >= 100 ? CENTURY_FLAG : 0;
        store_be32(block + LAST_PAGES_AT, (uint32_t)((file->size % payload + PAGE - 1) / PAGE));
        store_be32(block + FULL_BLOCKS_AT, (uint32_t)(file->size / payload));
        store_be32(block + LONG_RECORDS_AT, file->records);
        memcpy(block + LONG_DATE_AT, date, sizeof date);
    } else {
        memcpy(block + layout->name + 2 * CMS_NAME_SIZE, common + MODE, CMS_MODE_SIZE);
    }
    return new_tape_write(writer->tape, (struct span){block, plc ? PLC_HEADER_SIZE : sizeof block}, error);
}

bool cms_begin(struct cms_writer *writer, const struct cms_file *file, struct error *error)
{
    writer->file = file;
    writer->filled = 0;
    if (writer->style == CMS_VMFPLC2)
        return write_description(writer, error);
    return (file->records < UINT16_MAX && file->size <= (uint64_t)UINT16_MAX * PAGE) ||
           FAIL(error, "the file is too large for the TAPE format; split it, or leave out -t");
}

static bool write_data(struct cms_writer *writer, struct error *error)
{
    const size_t padded = (writer->filled + PAGE - 1) / PAGE * PAGE;
    memcpy(writer->block, writer->style == CMS_TAPE ? tape_data : plc_data, TAG_SIZE);
    memset(writer->block + TAG_SIZE + writer->filled, 0, padded - writer->filled);
    writer->filled = 0;
    return !padded || new_tape_write(writer->tape, (struct span){writer->block, TAG_SIZE + padded}, error);
}

static bool add_bytes(struct cms_writer *writer, struct span bytes, struct error *error)
{
    const size_t payload = payload_of(writer->style);
    for (size_t done = 0, length; done < bytes.length; done += length) {
        length = min_size(bytes.length - done, payload - writer->filled);
        memcpy(writer->block + TAG_SIZE + writer->filled, bytes.data + done, length);
        if ((writer->filled += length) == payload && !write_data(writer, error))
            return false;
    }
    return true;
}

bool cms_write(struct cms_writer *writer, struct span record, struct error *error)
{
    uint8_t length[2];
    store_be16(length, (uint16_t)record.length);
    return add_bytes(writer, (struct span){length, writer->file->variable ? sizeof length : 0}, error) &&
           add_bytes(writer, record, error);
}

bool cms_end(struct cms_writer *writer, struct error *error)
{
    return write_data(writer, error) && (writer->style == CMS_VMFPLC2 || write_description(writer, error));
}

static void read_description(struct cms_file *file, struct span description, enum cms_style style)
{
    const struct layout *layout = &layouts[style];
    const struct codepage *page = codepage_default();
    uint8_t block[TAG_SIZE + PAGE] = {0};
    memcpy(block, description.data, min_size(description.length, sizeof block));
    const uint8_t *common = block + layout->common, *date = block + layout->date;
    const bool plc = style == CMS_VMFPLC2;
    codepage_read_field(page, file->name, block + layout->name, CMS_NAME_SIZE);
    codepage_read_field(page, file->type, block + layout->name + CMS_NAME_SIZE, CMS_NAME_SIZE);
    codepage_read_field(page, file->mode, common + MODE, CMS_MODE_SIZE);
    file->variable = common[FORMAT] == EBCDIC_V;
    file->record_length = load_be32(common + LENGTH);
    file->records =
        plc && load_be32(block + LONG_RECORDS_AT) ? load_be32(block + LONG_RECORDS_AT) : load_be16(common + RECORDS);
    const int year = (common[YEAR] & 0x0F) * 10 + (common[YEAR + 1] & 0x0F);
    file->changed =
        (struct tm){.tm_year = year + ((plc && (common[FLAGS] & CENTURY_FLAG)) || year < CENTURY_PIVOT ? 100 : 0),
                    .tm_mon = unpacked(date[0]) - 1,
                    .tm_mday = unpacked(date[1]),
                    .tm_hour = unpacked(date[2]),
                    .tm_min = unpacked(date[3]),
                    .tm_sec = plc ? unpacked(block[LONG_DATE_AT + 5]) : 0,
                    .tm_isdst = -1};
}

static bool has_tag(struct span block, const char *tag, size_t length)
{
    return block.length >= TAG_SIZE && memcmp(block.data, tag, length) == 0;
}

static enum cms_found not_cms(const struct tape *tape, const char *what, struct error *error)
{
    error_set(error, "%s: block id %" PRIu64 ": %s; it is damaged, or was not written by VMFPLC2 or TAPE DUMP",
              tape->path, tape->block - 1, what);
    return CMS_FOUND_FAULT;
}

enum cms_found cms_next(struct cms_reader *reader, struct error *error)
{
    struct tape *tape = reader->tape;
    struct span block = {0};
    enum tape_result result = tape_locate(tape, reader->next_file);
    if (result == TAPE_OK)
        result = tape_read(tape, &block);
    *reader = (struct cms_reader){tape, .first_block = reader->next_file, .next_file = tape->block};
    if (result != TAPE_OK)
        return result == TAPE_BLANK                  ? CMS_FOUND_END
               : tape_succeeded(tape, result, error) ? CMS_FOUND_MARK
                                                     : CMS_FOUND_FAULT;
    const bool plc = has_tag(block, plc_header, TAG_SIZE);
    if (plc) {
        read_description(&reader->file, block, CMS_VMFPLC2);
        reader->end_block = ++reader->first_block;
        result = tape_read(tape, &block);
    } else {
        reader->end_block = reader->first_block;
    }
    for (; result == TAPE_OK && !has_tag(block, tape_trailer, TAG_SIZE) &&
           (plc ? has_tag(block, plc_data, TAG_SIZE) : has_tag(block, tape_data, TAG_SIZE - 1));
         result = tape_read(tape, &block)) {
        reader->end_block = tape->block;
        reader->file.size += block.length - TAG_SIZE;
    }
    if (result != TAPE_BLANK && !tape_succeeded(tape, result, error))
        return CMS_FOUND_FAULT;
    if (!plc && (result != TAPE_OK || !has_tag(block, tape_trailer, TAG_SIZE)))
        return not_cms(tape, "this is no part of a CMS file", error);
    if (!plc)
        read_description(&reader->file, block, CMS_TAPE);
    reader->next_file = reader->end_block + !plc;
    if (!reader->file.variable && (reader->file.record_length > CMS_RECORD_MOST || !reader->file.record_length))
        return not_cms(tape, "the file's record length is not 1 to 65535", error);
    return CMS_FOUND_FILE;
}

static bool take_bytes(struct cms_reader *reader, uint8_t *to, size_t wanted, struct error *error)
{
    struct tape *tape = reader->tape;
    struct span *unread = &reader->unread;
    while (wanted) {
        if (!unread->length) {
            if (reader->first_block == reader->end_block)
                return FAIL(error, "%s: %s %s ends before its last record; the tape is damaged", tape->path,
                            reader->file.name, reader->file.type);
            if (!tape_succeeded(tape, tape_locate(tape, reader->first_block++), error) ||
                !tape_succeeded(tape, tape_read(tape, unread), error))
                return false;
            const size_t tag = min_size(TAG_SIZE, unread->length);
            *unread = (struct span){unread->data + tag, unread->length - tag};
        }
        const size_t length = min_size(wanted, unread->length);
        memcpy(to, unread->data, length);
        *unread = (struct span){unread->data + length, unread->length - length};
        to += length;
        wanted -= length;
    }
    return true;
}

bool cms_read(struct cms_reader *reader, uint8_t record[CMS_RECORD_MOST], size_t *length, struct error *error)
{
    if (reader->file.variable && !take_bytes(reader, record, 2, error))
        return false;
    *length = reader->file.variable ? load_be16(record) : reader->file.record_length;
    return take_bytes(reader, record, *length, error);
}
