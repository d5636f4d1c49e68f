/* What a disk says about itself: the answers to Read Device Characteristics and Sense ID. */
#pragma once

#include "dasd/volume.h"

/* Whether `name` is a control unit that `cu=` may name, such as "3880" or "3990-6". */
bool identity_check_control_unit(const char *name, struct error *error);

/* Fills in the characteristics and Sense ID from the kind, device type and size that `identity` already holds.
 * A null `control_unit` picks the device type's usual one. */
bool identity_complete(struct volume_identity *identity, const char *control_unit, struct error *error);

/* For a volume whose identity came from a server: fails, naming both, if that has another control unit. */
bool identity_match_control_unit(const struct volume_identity *identity, const char *control_unit, struct error *error);
