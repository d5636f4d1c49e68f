/* The services that belong to the devices themselves. */
#pragma once

#include "devices/driver.h"

/* The loop, workers and symbols are already there. */
void device_services_start(struct device_services *services);

/* Every device is closed. */
void device_services_stop(struct device_services *services);
