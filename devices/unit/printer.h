/* What the operator can do to a printer beyond other devices. */
#pragma once

#include "devices/device.h"

/* Applies options such as fcb= and lpp= to a DEVICE_PRINTER of printer_driver, all or none; false for another device.
 * Returns the forms as they then stand, as options, in `text`, which the caller frees. */
bool printer_change_forms(struct device *device, size_t count, const char *const *operands, char **text,
                          struct error *error);
