#include "dasd/format/header.h"

#include <sodium.h>
#include <stdio.h>

#include "base/alloc.h"
#include "dasd/geometry.h"

bool device_header_read(struct file *file, struct device_header *header, struct error *error)
{
    uint8_t bytes[DEVICE_HEADER_SIZE];
    if (file_size(file) < sizeof bytes)
        return FAIL(error, "%s is too short to be a disk image; make one with dasdinit", file->path);
    if (!file_read(file, 0, bytes, sizeof bytes, error))
        return false;
    *header = (struct device_header){.kind = VOLUME_FBA};
    bool ckd = memcmp(bytes, "CKD_", 4) == 0;
    if (!ckd && memcmp(bytes, "FBA_", 4) != 0)
        return true;
    bool wide = memcmp(bytes + 5, "064", 3) == 0, compressed = bytes[4] == 'C' || bytes[4] == 'S';
    if (!(wide || memcmp(bytes + 5, "370", 3) == 0) || !(compressed || (ckd && bytes[4] == 'P')))
        return FAIL(error, "%s starts like a disk image, but its format is unknown; restore it from a backup",
                    file->path);
    *header = (struct device_header){
        .kind = ckd ? VOLUME_CKD : VOLUME_FBA,
        .format = {.compressed = compressed, .wide = wide},
        .shadow = bytes[4] == 'S',
        .open = !compressed && bytes[DEVICE_HEADER_OPEN],
        .heads = load_le32(bytes + 8),
        .slot_size = load_le32(bytes + 12),
        .type = bytes[16],
        .file_number = bytes[17],
        .highest_cylinder = load_le16(bytes + 18),
    };
    memcpy(header->serial, bytes + 20, SERIAL_SIZE);
    return true;
}

struct device_header device_header_make(const struct volume_identity *geometry, const struct image_format *format)
{
    bool ckd = geometry->kind == VOLUME_CKD;
    struct device_header header = {
        .kind = geometry->kind,
        .format = *format,
        .heads = ckd ? geometry->heads : geometry->blocks,
        .slot_size = ckd ? geometry->unit_size : FBA_BLOCK_SIZE,
        .type = (uint8_t)geometry->device_type,
    };
    for (size_t i = 0; i < SERIAL_SIZE; i++)
        header.serial[i] = (char)('0' + randombytes_uniform(10));
    return header;
}

void device_header_encode(const struct device_header *header, uint8_t bytes[DEVICE_HEADER_SIZE])
{
    memset(bytes, 0, DEVICE_HEADER_SIZE);
    snprintf((char *)bytes, 9, "%s_%c%s", header->kind == VOLUME_CKD ? "CKD" : "FBA",
             header->shadow              ? 'S'
             : header->format.compressed ? 'C'
                                         : 'P',
             header->format.wide ? "064" : "370");
    store_le32(bytes + 8, header->heads);
    store_le32(bytes + 12, header->slot_size);
    bytes[16] = header->type;
    bytes[17] = header->file_number;
    store_le16(bytes + 18, header->highest_cylinder);
    memcpy(bytes + 20, header->serial, SERIAL_SIZE);
}

bool device_header_geometry(const struct device_header *header, const char *path, uint64_t size,
                            struct volume_identity *geometry, struct error *error)
{
    const struct disk_model *model = disk_model_of_header(header->kind, header->type, header->slot_size);
    if (header->kind == VOLUME_FBA) {
        if (size == 0 || size > FBA_MOST_BLOCKS)
            return FAIL(error, "%s has %ju blocks, where 1 to %u are possible; restore it from a backup", path,
                        (uintmax_t)size, FBA_MOST_BLOCKS);
        *geometry = disk_geometry(model ? model : disk_model_for(0x3370, size), size);
        return true;
    }
    if (!model)
        return FAIL(error, "%s: the header names an unknown device type (%02X); restore the file from a backup", path,
                    header->type);
    if (header->heads != model->heads || header->slot_size < 512 || header->slot_size > UNIT_MOST_SIZE || size == 0 ||
        size > CKD_MOST_CYLINDERS)
        return FAIL(error, "%s: no %04X has %ju cylinders of %u tracks of %u bytes; restore the file from a backup",
                    path, model->device_type, (uintmax_t)size, header->heads, header->slot_size);
    *geometry = disk_geometry(model, size);
    geometry->unit_size = header->slot_size;
    return true;
}

char *numbered_path(const char *pattern, unsigned number)
{
    const char *name = basename(pattern);
    size_t stem = strcspn(name, ".");
    if (stem == 0)
        return NULL;
    char *path = alloc_string(pattern);
    path[name - pattern + stem - 1] = (char)(number < 10 ? '0' + number : 'A' + number - 10);
    return path;
}
