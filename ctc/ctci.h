/* CTCI: a pair of 3088 devices whose other side is the host's IP stack. */
#pragma once

#include "devices/driver.h"

extern const struct device_driver ctci_driver;
