/* Communication lines. */
#pragma once

#include "devices/driver.h"

/* A line of a 2703: binary synchronous, or a start-stop terminal over telnet. */
extern const struct device_driver line_driver;
/* A 3705 that is never ready, so that configurations which have one load. */
extern const struct device_driver absent_3705_driver;
