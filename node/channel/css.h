/* The channel subsystem of ESA/390 and z/Architecture, as a CPU's I/O instructions see it. Control blocks are in
 * the architecture's layout. `id` is a subsystem-identification word. A uint8_t result is the condition code. */
#pragma once

#include "node/channel/channels.h"

enum { ORB_SIZE = 12, SCHIB_SIZE = 52, IRB_SIZE = 64, CHSC_BLOCK_SIZE = 4096 };

/* What fails these is an operand exception. */
bool css_id_is_valid(uint32_t id);
bool css_orb_is_valid(const uint8_t *orb);
bool css_schib_is_valid(const uint8_t *schib);

uint8_t css_start(struct channels *channels, uint32_t id, const uint8_t *orb);
uint8_t css_resume(struct channels *channels, uint32_t id);
uint8_t css_halt(struct channels *channels, uint32_t id);
uint8_t css_clear(struct channels *channels, uint32_t id);
uint8_t css_cancel(struct channels *channels, uint32_t id);
uint8_t css_test(struct channels *channels, uint32_t id, uint8_t *irb);
uint8_t css_modify(struct channels *channels, uint32_t id, const uint8_t *schib);
uint8_t css_store(struct channels *channels, uint32_t id, uint8_t *schib);
uint8_t css_signal_adapter(struct channels *channels, uint32_t id, enum queue_signal signal, uint32_t queue_mask);

uint8_t css_reset_path(struct channels *channels, uint8_t path);
/* Sets a bit, in 32 bytes, for each path that is in use. */
void css_store_path_status(struct channels *channels, uint8_t *bits);
void css_set_address_limit(struct channels *channels, uint32_t limit);

/* `controls` is general register 1 of SET CHANNEL MONITOR. False if that or the origin is not valid. */
bool css_set_monitor(struct channels *channels, uint32_t controls, uint64_t origin);

/* The next channel-report word, or 0. */
uint32_t css_take_report(struct channels *channels);
/* Whether reports have been queued since this last said so. */
bool css_take_report_notice(struct channels *channels);

/* CHANNEL SUBSYSTEM CALL: adds the response to the block. False if the request's length is not valid. */
bool css_call(struct channels *channels, uint8_t *block);

struct css_interruption {
    uint32_t id, parameter, identification;
};

/* `subclasses` is as in control register 6. */
bool css_take_interruption(struct channels *channels, uint32_t subclasses, struct css_interruption *interruption);

/* The identification word of a device's subchannel, or 0. */
uint32_t css_id_of(struct channels *channels, uint8_t subsystem, uint16_t number);
