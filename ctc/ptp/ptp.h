/* PTP: a pair of 3088 devices that looks like an MPCPTP connection to another system, and leads to the host. */
#pragma once

#include "devices/driver.h"

extern const struct device_driver ptp_driver;
