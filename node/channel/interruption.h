/* What a CPU can learn of pending I/O interruptions without taking a lock. */
#pragma once

#include "node/channel/channels.h"

/* A bit, from the left, for each S/370 channel of a set (the last stands for all from 31 up), or for each
 * interruption subclass, which all belong to set 0. */
uint32_t channels_pending_classes(const struct channels *channels, uint32_t set);
