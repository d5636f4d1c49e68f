/* Another volume as a store that is only read: the base of local shadow files over a remote disk. */
#pragma once

#include "dasd/blocking.h"
#include "dasd/format/store.h"

/* The volume is identified, and outlives the store. */
struct store *borrowed_open(struct volume *volume, struct blocking *blocking);
