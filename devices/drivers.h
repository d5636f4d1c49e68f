/* The drivers of unit record devices, consoles, terminals and tapes. */
#pragma once

#include "devices/driver.h"

extern const struct device_driver reader_driver;         /* 1442, 2501, 3505 */
extern const struct device_driver punch_driver;          /* 3525 */
extern const struct device_driver printer_driver;        /* 1403, 3203, 3211 */
extern const struct device_driver panel_console_driver;  /* 1052-C, 3215-C */
extern const struct device_driver tape_driver;           /* 3410 to 3590, 8809, 9347, 9348 */
extern const struct device_driver telnet_console_driver; /* 1052, 3215 */
extern const struct device_driver display_driver;        /* 3270, 3287, SYSG */
