/* CKD, ECKD and FBA disks, local or remote. */
#pragma once

#include "devices/driver.h"

struct arbiter;
struct volume_identity;

extern const struct device_driver disk_driver;

/* The volume of a DEVICE_DISK, for a server to export. It lives until the device is closed or given new media. */
struct arbiter *disk_arbiter(struct device *device);

/* False while a remote disk has yet to hear from its server. Any thread may call. */
bool disk_identity(struct device *device, struct volume_identity *identity);
