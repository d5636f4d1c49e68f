/* QETH: an OSA-Express Ethernet card in QDIO mode, at layer 2 or 3 as the guest chooses. */
#pragma once

#include "devices/driver.h"

extern const struct device_driver qeth_driver;
