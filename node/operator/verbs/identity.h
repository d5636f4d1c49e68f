#pragma once

#include "node/operator/desk.h"

/* A System/370 has no partitions, and the later machines start with one. Hold the machine's lock for both. */
void identity_follow_architecture(struct desk *desk, enum architecture before);
void identity_settle(struct desk *desk);

/* Up to eight characters; they are raised to upper case. The complex is paused. */
bool identity_set_load_parameter(struct machine *machine, const char *text, struct error *error);
