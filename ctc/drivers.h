/* Every kind of network adapter. A statement names one as its type, or after the type 3088. */
#pragma once

#include "devices/driver.h"

extern const struct device_driver adapter_driver;
