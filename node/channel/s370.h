/* System/370 channels, as a CPU's I/O instructions see them. Each function returns the condition code. */
#pragma once

#include "node/channel/channels.h"

enum { CSW_SIZE = 8, CSW_STATUS_OFFSET = 4 };

enum csw_extent { CSW_NOT_STORED, CSW_STATUS_ONLY, CSW_WHOLE };

struct s370_order {
    uint16_t set; /* the CPU's channel set; there are no channels in one past the last */
    uint16_t address;
    uint32_t caw;
    bool block_multiplexing; /* bit 0 of control register 0 */

    enum csw_extent stored;
    uint8_t csw[CSW_SIZE];
};

typedef uint8_t s370_instruction(struct channels *channels, struct s370_order *order);

s370_instruction s370_start, s370_resume, s370_test, s370_clear, s370_halt, s370_halt_device, s370_test_channel,
    s370_clear_channel;

uint8_t s370_channel_id(struct channels *channels, const struct s370_order *order, uint32_t *id);

/* Takes an interruption from the channels of `mask`, and fills in the order's address and CSW. */
bool s370_take_interruption(struct channels *channels, uint32_t mask, struct s370_order *order);
