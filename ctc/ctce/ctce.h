/* CTCE: one side of a 3088, joined over TCP to a node of ours or to Hercules 3.13 or 4.9. */
#pragma once

#include "devices/driver.h"

extern const struct device_driver ctce_driver;
