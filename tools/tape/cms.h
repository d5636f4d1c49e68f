/* CMS files on tape, as the VMFPLC2 and TAPE commands of VM write them. */
#pragma once

#include <time.h>

#include "tools/tape/common.h"

enum { CMS_NAME_SIZE = 8, CMS_MODE_SIZE = 2, CMS_RECORD_MOST = 0xFFFF, CMS_BLOCK_MOST = 4005 };

enum cms_style { CMS_VMFPLC2, CMS_TAPE };

struct cms_file {
    char name[CMS_NAME_SIZE + 1], type[CMS_NAME_SIZE + 1], mode[CMS_MODE_SIZE + 1];
    bool variable;
    uint32_t record_length; /* the longest, if they vary */
    uint32_t records;
    uint64_t size; /* of the records, with the two bytes of length that each has if they vary */
    struct tm changed;
};

struct cms_writer {
    struct new_tape *tape;
    enum cms_style style;
    const struct cms_file *file;
    size_t filled;
    uint8_t block[CMS_BLOCK_MOST];
};

/* The file's description must already be whole. */
bool cms_begin(struct cms_writer *writer, const struct cms_file *file, struct error *error);
bool cms_write(struct cms_writer *writer, struct span record, struct error *error);
bool cms_end(struct cms_writer *writer, struct error *error);

struct cms_reader {
    struct tape *tape;
    struct cms_file file;
    uint64_t first_block, end_block, next_file; /* block ids */
    struct span unread;
};

enum cms_found { CMS_FOUND_FILE, CMS_FOUND_MARK, CMS_FOUND_END, CMS_FOUND_FAULT };

/* Finds what comes next, in either style. After a file, cms_read gives each of its records in turn. */
enum cms_found cms_next(struct cms_reader *reader, struct error *error);
bool cms_read(struct cms_reader *reader, uint8_t record[CMS_RECORD_MOST], size_t *length, struct error *error);
