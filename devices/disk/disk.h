/* CKD, ECKD and FBA disks, local or remote. */
#pragma once

#include "devices/driver.h"

struct arbiter;

extern const struct device_driver disk_driver;

/* The volume of a DEVICE_DISK, for a server to export. It lives until the device is closed or given new media. */
struct arbiter *disk_arbiter(struct device *device);
