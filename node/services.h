/* Makes and ends what the devices of a node share. */
#pragma once

#include "devices/driver.h"

void services_start(struct device_services *services);

/* Every device is closed. */
void services_stop(struct device_services *services);
