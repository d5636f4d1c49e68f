/* The 512 bytes that open every image file but a plain FBA one. Numbers are little-endian.
 *
 *    0  identifier (8): CKD or FBA, "_", P plain, C compressed or S shadow, then 370 or, for 64 bits, 064
 *    8  heads (4)         12  track slot size (4)       16  low byte of the device type
 *   17  file number       18  highest cylinder here (2) 20  serial number (12)
 *  511  ours, in a plain file: 1 from its first change until it is closed
 */
#pragma once

#include "base/file.h"
#include "dasd/create.h"

enum { DEVICE_HEADER_SIZE = 512, DEVICE_HEADER_OPEN = 511, SERIAL_SIZE = 12 };

struct device_header {
    enum volume_kind kind;
    struct image_format format;
    bool shadow;
    bool open;                 /* its writer has not closed it; in a compressed file, the next header says this */
    uint32_t heads, slot_size; /* in an FBA file, its blocks and their size, or zeros */
    uint8_t type;
    uint8_t file_number;       /* from 1 in a volume of several files */
    uint16_t highest_cylinder; /* 0 in the last or only file */
    char serial[SERIAL_SIZE];
};

/* A file with no known identifier reads as a plain FBA image. */
bool device_header_read(struct file *file, struct device_header *header, struct error *error);

/* A header for a new volume, with a fresh serial number. */
struct device_header device_header_make(const struct volume_identity *geometry, const struct image_format *format);

void device_header_encode(const struct device_header *header, uint8_t bytes[DEVICE_HEADER_SIZE]);

/* The geometry of a volume of `size` cylinders or blocks under this header, if there can be one. */
bool device_header_geometry(const struct device_header *header, const char *path, uint64_t size,
                            struct volume_identity *geometry, struct error *error);

/* The name of file `number` of a series, such as a volume's pieces or its shadows: `pattern`, with 1 to 9 or A
 * onward before the first dot of the file name, or else at its end. Null if there is no such place. Caller frees. */
char *numbered_path(const char *pattern, unsigned number);
