/* LCS: a LAN channel station, which joins pairs of devices to up to four Ethernets on the host. */
#pragma once

#include "devices/driver.h"

extern const struct device_driver lcs_driver;
