#include "dasd/blank.h"

#include <ctype.h>

#include "base/codepage.h"
#include "dasd/geometry.h"

enum {
    LABEL_SIZE = 80,
    LINUX_RECORDS = 12,
    DSCB_KEY_SIZE = 44,
    DSCB_DATA_SIZE = 96,
    FIRST_FREE_TRACK = 2,
    FORMAT5_MOST_TRACKS = UINT16_MAX,
};

bool blank_check_serial(const char *serial, struct error *error)
{
    bool valid = *serial && strlen(serial) <= VOLUME_SERIAL_SIZE;
    for (const char *next = serial; *next; next++)
        valid &= *next > ' ' && *next <= '~';
    return valid || FAIL(error, "\"%s\" cannot be a volume serial; use 1 to 6 letters and digits", serial);
}

enum null_track blank_null_track(const struct blank_volume *volume)
{
    return volume->geometry.kind == VOLUME_FBA ? 0 : volume->linux_layout ? NULL_TRACK_LINUX : NULL_TRACK_EMPTY;
}

static void put_text(uint8_t *field, size_t size, const char *text)
{
    codepage_fill_field(codepage_default(), text, field, size);
}

static void put_label_start(uint8_t *label, const char *serial)
{
    char upper[VOLUME_SERIAL_SIZE + 1] = "";
    for (size_t i = 0; i < VOLUME_SERIAL_SIZE && serial[i]; i++)
        upper[i] = (char)toupper((unsigned char)serial[i]);
    put_text(label, 4, "VOL1");
    put_text(label + 4, VOLUME_SERIAL_SIZE, upper);
}

static size_t append_named(uint8_t *track, size_t length, uint8_t number, const char *name, struct span data)
{
    uint8_t key[4];
    put_text(key, sizeof key, name);
    return track_append(track, length, number, (struct span){key, sizeof key}, data);
}

static size_t make_label_track(const struct blank_volume *volume, uint8_t *track)
{
    /* A disabled-wait PSW, and a no-operation CCW that ends the IPL chain. */
    uint8_t ipl[24] = {[7] = 0x0F, [8] = 0x03, [15] = 1}, label[LABEL_SIZE];
    ipl[1] = 0x02 | (volume->basic_control ? 0 : 0x08) | (volume->machine_checks_on ? 0x04 : 0);
    memset(label, EBCDIC_BLANK, sizeof label);
    put_label_start(label, volume->serial);
    memcpy(label + 11, (uint8_t[]){0, 0, 0, 1, 1}, 5); /* where a VTOC will be */
    put_text(label + 41, 10, "HERCPLEX");
    size_t length = track_start(track, 0, 0);
    length = append_named(track, length, 1, "IPL1", (struct span){ipl, sizeof ipl});
    length = append_named(track, length, 2, "IPL2", (struct span){NULL, 144});
    length = append_named(track, length, 3, "VOL1", (struct span){label, sizeof label});
    for (unsigned number = 4; volume->linux_layout && number <= LINUX_RECORDS; number++)
        length = track_append(track, length, number, (struct span){0}, (struct span){NULL, 4096});
    return length;
}

static void make_format4(const struct volume_identity *geometry, uint8_t *key, uint8_t *data)
{
    memset(key, 0x04, DSCB_KEY_SIZE);
    data[0] = 0xF4;
    store_be16(data + 6, LINUX_RECORDS - 2); /* unused DSCBs */
    data[15] = 1;                            /* extents of the VTOC */
    store_be16(data + 18, geometry->cylinders);
    store_be16(data + 20, geometry->heads);
    store_be16(data + 22, 58786); /* a 3390's track length */
    data[27] = 0x30;              /* device flags */
    data[30] = LINUX_RECORDS;     /* DSCBs on a track */
    memcpy(data + 61, (uint8_t[]){1, 0, 0, 0, 0, 1, 0, 0, 0, 1}, 10);
    if (geometry->units > FORMAT5_MOST_TRACKS) {
        data[14] = 0xA0; /* the format 5 is not valid, and free space is in the format 7 at record 3 */
        memcpy(data + 81, (uint8_t[]){7, 0, 0, 0, 1, 3}, 6);
    }
}

static size_t make_linux_vtoc(const struct volume_identity *geometry, uint8_t *track)
{
    size_t length = track_start(track, 0, 1);
    bool large = geometry->units > FORMAT5_MOST_TRACKS;
    for (unsigned number = 1; number <= LINUX_RECORDS; number++) {
        uint8_t key[DSCB_KEY_SIZE] = {0}, data[DSCB_DATA_SIZE] = {0};
        if (number == 1)
            make_format4(geometry, key, data);
        if (number == 2) {
            memset(key, 0x05, 4);
            data[0] = 0xF5;
        }
        if (number == 2 && !large) {
            store_be16(key + 4, FIRST_FREE_TRACK);
            store_be16(key + 6, (geometry->units - FIRST_FREE_TRACK) / geometry->heads);
            key[8] = (geometry->units - FIRST_FREE_TRACK) % geometry->heads;
        }
        if (number == 3 && large) {
            memset(key, 0x07, 4);
            store_be32(key + 4, FIRST_FREE_TRACK);
            store_be32(key + 8, geometry->units - 1);
            data[0] = 0xF7;
        }
        length = track_append(track, length, number, (struct span){key, sizeof key}, (struct span){data, sizeof data});
    }
    return length;
}

bool blank_fill(void *context, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    const struct blank_volume *volume = context;
    const struct volume_identity *geometry = &volume->geometry;
    *length = 0;
    if (!volume->serial)
        return true;
    if (unit == 0 && geometry->kind == VOLUME_FBA) {
        if (geometry->blocks < 2)
            return FAIL(error, "the label goes in block 1; make the volume at least 2 blocks");
        memset(to, 0, *length = geometry_unit_room(geometry, 0));
        put_label_start(to + FBA_BLOCK_SIZE, volume->serial);
    } else if (unit == 0) {
        *length = make_label_track(volume, to);
    } else if (unit == 1 && volume->linux_layout) {
        *length = make_linux_vtoc(geometry, to);
    }
    return true;
}
