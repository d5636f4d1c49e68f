#include "dasd/dataset/capacity.h"

static const struct {
    uint16_t type;
    uint32_t unit_type;
    uint16_t key_overhead;
} devices[] = {
    {0x2305, 0x30002006, 202}, {0x2311, 0x30002001, 20}, {0x2314, 0x30C02008, 45}, {0x3330, 0x30502009, 56},
    {0x3340, 0x3050200A, 75},  {0x3350, 0x3050200B, 82}, {0x3375, 0x3050200C, 0},  {0x3380, 0x3050200E, 0},
    {0x3390, 0x3050200F, 0},   {0x9345, 0x30502004, 0},
};

struct capacity capacity_of(const struct volume_identity *identity)
{
    const uint8_t *characteristics = identity->characteristics;
    struct capacity capacity = {.track_length = load_be16(characteristics + 18)};
    for (size_t i = 0; i < COUNT_OF(devices); i++) {
        if (devices[i].type == identity->device_type) {
            capacity.unit_type = devices[i].unit_type;
            capacity.key_overhead = devices[i].key_overhead;
        }
    }
    memcpy(capacity.formula, characteristics + 22, 6);
    capacity.formula[6] = characteristics[48];
    if (capacity.formula[0])
        return capacity;

    capacity.record_overhead = load_be16(characteristics + 20);
    capacity.tolerance = 512;
    if (identity->device_type == 0x2311 || identity->device_type == 0x2314) {
        capacity.record_overhead = identity->device_type == 0x2311 ? 61 : 101;
        capacity.tolerance = identity->device_type == 0x2311 ? 537 : 534;
        capacity.last_is_free = true;
    } else if (identity->device_type == 0x2305 && characteristics[5] == 2) {
        capacity.key_overhead = 91;
        capacity.unit_type++;
    }
    return capacity;
}

static uint32_t divide_up(uint32_t amount, uint32_t by)
{
    return (amount + by - 1) / by;
}

/* An area of a record takes whole cells. */
static uint32_t area_size(const uint8_t *formula, bool is_key, uint32_t length)
{
    const uint32_t cell = formula[1];
    if (formula[0] == 1)
        return cell * divide_up(length + load_be16(formula + (is_key ? 4 : 2)), cell);
    const uint32_t padded = length + formula[6], check_bytes = formula[4] * divide_up(padded, 2 * formula[5]);
    return cell * (formula[is_key ? 3 : 2] + divide_up(padded + check_bytes, cell));
}

bool capacity_add(const struct capacity *capacity, uint32_t *used, uint8_t key_length, uint16_t data_length)
{
    uint32_t size, as_last;
    if (capacity->formula[0]) {
        size = as_last = area_size(capacity->formula, false, data_length) +
                         (key_length ? area_size(capacity->formula, true, key_length) : 0);
    } else {
        const uint32_t length = key_length + data_length, key = key_length ? capacity->key_overhead : 0;
        /* The 2314's tolerance is a little more than its VTOC can express. */
        const uint32_t stretch = capacity->tolerance == 534 ? 2137 : 4 * capacity->tolerance;
        size = capacity->record_overhead + key + length * stretch / 2048;
        as_last = capacity->last_is_free ? key + length : size;
    }
    if (*used + as_last > capacity->track_length)
        return false;
    *used = (uint32_t)min_size(*used + size, capacity->track_length);
    return true;
}

uint8_t capacity_records(const struct capacity *capacity, uint8_t key_length, uint16_t data_length)
{
    uint8_t records = 0;
    for (uint32_t used = 0; used < capacity->track_length && capacity_add(capacity, &used, key_length, data_length);)
        records++;
    return records;
}
