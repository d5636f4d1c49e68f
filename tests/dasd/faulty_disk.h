/* A file layer over the current folder that records every change, can make any of them fail, and can show what a
 * kill or a power cut at any of them might have left. */
#pragma once

#include "base/file.h"

enum fault {
    FAULT_NONE,
    FAULT_ONE_ERROR, /* EIO once */
    FAULT_ERRORS,    /* EIO from then on */
    FAULT_FULL,      /* ENOSPC from then on, for whatever takes space */
};

struct faulty_disk;

/* `existing` is the one file that is there already. The fault strikes change number `at`. */
struct faulty_disk *faulty_disk_create(const char *existing, enum fault fault, size_t at);
void faulty_disk_destroy(struct faulty_disk *disk);

struct file_layer *faulty_disk_layer(struct faulty_disk *disk);

/* Changes that succeeded so far. */
size_t faulty_disk_changes(struct faulty_disk *disk);
bool faulty_disk_has_struck(struct faulty_disk *disk);
void faulty_disk_heal(struct faulty_disk *disk);

/* Whether a file has been synced since it was last written. */
bool faulty_disk_is_synced(struct faulty_disk *disk, const char *path);

/* Fills `folder` with the files as they would be after `changes` changes. Of what was not synced by then, each
 * sector, resize and change of name survives with a chance of `percent`, so 100 is a kill. */
void faulty_disk_cut(struct faulty_disk *disk, size_t changes, unsigned percent, unsigned seed, const char *folder);
