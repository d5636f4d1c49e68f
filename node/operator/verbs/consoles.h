#pragma once

#include "devices/console/keyboards.h"
#include "node/operator/desk.h"

/* Gives a line to the guest's console whose prefix it starts with. Hold the machine's lock. */
enum keys_outcome consoles_offer(struct desk *desk, const char *line, struct error *error);
