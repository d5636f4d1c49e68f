/* The tape drives: what each says that it is, and how it reports trouble. */
#pragma once

#include "devices/device.h"

enum tape_family {
    TAPE_REEL = 1 << 0,
    TAPE_STREAMER = 1 << 1,
    TAPE_3480 = 1 << 2,
    TAPE_3490 = 1 << 3,
    TAPE_3590 = 1 << 4,
    TAPE_CARTRIDGE = TAPE_3480 | TAPE_3490 | TAPE_3590,
    TAPE_ANY = TAPE_REEL | TAPE_STREAMER | TAPE_CARTRIDGE,
};

struct tape_model {
    uint16_t type, control_unit;
    uint8_t model, control_unit_model;
    enum tape_family family;
    uint8_t sense_length;
    bool before_sense_id; /* it answers Sense ID only under LEGACYSENSEID */
};

/* Null if there is no such drive. */
const struct tape_model *tape_model_of(const char *type);

enum tape_fault {
    TAPE_FAULT_NONE,
    TAPE_FAULT_BAD_COMMAND,
    TAPE_FAULT_NOT_READY,
    TAPE_FAULT_UNLOADED,
    TAPE_FAULT_PROTECTED,
    TAPE_FAULT_LOAD_POINT,
    TAPE_FAULT_BLANK,
    TAPE_FAULT_END_OF_TAPE,
    TAPE_FAULT_NOT_FOUND,
    TAPE_FAULT_DATA,
    TAPE_FAULT_EQUIPMENT,
};

struct tape_condition {
    bool ready, load_point, near_end, read_only, writing;
};

/* Fills in the device's sense bytes. */
void tape_build_sense(struct device *device, const struct tape_model *model, enum tape_fault fault,
                      struct tape_condition condition);

enum { TAPE_CHARACTERISTICS_SIZE = 64, TAPE_CONFIGURATION_SIZE = 160 };

void tape_characteristics(const struct tape_model *model, uint8_t data[TAPE_CHARACTERISTICS_SIZE]);
void tape_configuration(const struct tape_model *model, uint16_t number, uint8_t data[TAPE_CONFIGURATION_SIZE]);
