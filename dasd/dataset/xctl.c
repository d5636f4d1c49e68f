/* A module is one text block. It ends with the three digits of its SVC and the place of its table, in doublewords.
 * An entry is the last two characters of a module's name, the TTR of its text, and its length in doublewords.
 * Zeros end the table. In the modules named IFG, two bytes of ones say that the remaining entries are named IGG. */
#include "dasd/dataset/xctl.h"

#include <stdio.h>

#include "base/codepage.h"
#include "dasd/dataset/pds.h"
#include "dasd/dataset/reader.h"

enum { ENTRY_SIZE = 6, TRAILER_SIZE = 4, TEXT_MOST = 1024, DOUBLEWORD = 8 };

/* The SVCs that have tables, and those of them whose modules have two families of names. */
static const uint8_t table_calls[] = {19, 20, 21, 22, 23, 29, 31, 32, 55, 81, 86, 93, 94};
static const uint8_t two_family_calls[] = {19, 20, 23, 55};

static const uint8_t first_load[] = {0xC9, 0xC7, 0xC3}, old_family[] = {0xC9, 0xC7, 0xC7},
                     new_family[] = {0xC9, 0xC6, 0xC7};

static bool is_call(const uint8_t *digits, const uint8_t *calls, size_t count, uint8_t last_zone)
{
    for (size_t i = 0; i < count; i++)
        if (digits[0] == 0xF0 && digits[1] == (0xF0 | calls[i] / 10) && digits[2] == (last_zone | calls[i] % 10))
            return true;
    return false;
}

/* A first load is IGC00 and its SVC as a signed number. Of the others, those with a letter next have no table. */
static bool has_table(const struct member *member)
{
    const uint8_t *name = member->name;
    if (member->alias || name[6] < 0xF0)
        return false;
    if (memcmp(name, first_load, 3) == 0)
        return load_be16(name + 3) == 0xF0F0 && is_call(name + 5, table_calls, sizeof table_calls, 0xC0);
    if (memcmp(name, new_family, 3) == 0)
        return is_call(name + 3, two_family_calls, sizeof two_family_calls, 0xF0);
    return memcmp(name, old_family, 3) == 0 && is_call(name + 3, table_calls, sizeof table_calls, 0xF0);
}

/* From a load module's directory entry; 0 if it is not one. */
static uint32_t module_length(const struct member *member)
{
    return member->pointers && member->user_length >= 15 ? load_ttr(member->user_data + 10) : 0;
}

static void warn(const struct xctl_report *report, const struct member *member, const char *cause)
{
    char name[MEMBER_NAME_SIZE + 1];
    report->warn(report->context, codepage_read_field(codepage_default(), name, member->name, MEMBER_NAME_SIZE), cause);
}

static void resolve_entry(const struct directory *directory, const struct member *member, const uint8_t *wanted,
                          uint8_t *entry, const struct xctl_report *report)
{
    const struct member *target = directory_find(directory, wanted);
    if (target && module_length(target)) {
        memcpy(entry + 2, target->user_data, 3);
        entry[5] = (uint8_t)(module_length(target) / DOUBLEWORD);
        return;
    }
    char name[MEMBER_NAME_SIZE + 1], cause[64];
    snprintf(cause, sizeof cause, "it refers to %s, which is not in the library",
             codepage_read_field(codepage_default(), name, wanted, MEMBER_NAME_SIZE));
    warn(report, member, cause);
}

/* False if the table has no end. */
static bool resolve_table(const struct directory *directory, const struct member *member, uint8_t *text, size_t length,
                          const struct xctl_report *report)
{
    const uint8_t *digits = text + length - TRAILER_SIZE;
    const bool new_names =
        memcmp(member->name, new_family, 3) == 0 ||
        (memcmp(member->name, first_load, 3) == 0 && is_call(digits, two_family_calls, sizeof two_family_calls, 0xF0));
    uint8_t wanted[MEMBER_NAME_SIZE];
    memcpy(wanted, new_names ? new_family : old_family, 3);
    memcpy(wanted + 3, digits, 3);
    for (size_t at = text[length - 1] * DOUBLEWORD; at + 2 <= length - TRAILER_SIZE;) {
        const uint16_t suffix = load_be16(text + at);
        if (!suffix)
            return true;
        if (suffix == 0xFFFF) {
            memcpy(wanted, old_family, 3);
            at += 2;
            continue;
        }
        store_be16(wanted + 6, suffix);
        if (suffix != 0x4040 && at + ENTRY_SIZE <= length - TRAILER_SIZE)
            resolve_entry(directory, member, wanted, text + at, report);
        at += ENTRY_SIZE;
    }
    return false;
}

static bool update_module(struct dataset_reader *reader, const struct directory *directory, const struct member *member,
                          struct xctl_report *report, struct error *error)
{
    const size_t length = module_length(member);
    struct block block = {0};
    if (length && (!reader->reader.seek(&reader->reader, load_ttr(member->user_data), error) ||
                   reader->reader.next(&reader->reader, &block, error) == BLOCK_FAILED))
        return false;
    if (!length || length > TEXT_MOST || length % DOUBLEWORD || block.data.length != length ||
        block.ttr >> 8 != reader->track) {
        warn(report, member, "it is not a load module with one text block of at most 1024 bytes");
        return true;
    }
    uint8_t text[TEXT_MOST];
    memcpy(text, block.data.data, length);
    if (!resolve_table(directory, member, text, length, report)) {
        warn(report, member, "its table has no end");
        return true;
    }
    report->modules++;
    if (memcmp(text, block.data.data, length) == 0)
        return true;
    report->changed++;
    const struct track_store *store = reader->store;
    return store->write(store->context, reader->block_unit, reader->block_offset, (struct span){text, length}, error);
}

bool xctl_update(const struct track_store *store, const struct dataset *library, struct xctl_report *report,
                 struct error *error)
{
    struct dataset_reader reader = dataset_reader_open(store, library);
    struct directory directory;
    bool updated = directory_read(&reader.reader, &directory, error);
    for (size_t i = 0; updated && i < directory.count; i++)
        updated = !has_table(&directory.members[i]) ||
                  update_module(&reader, &directory, &directory.members[i], report, error);
    directory_free(&directory);
    dataset_reader_close(&reader);
    return updated;
}
