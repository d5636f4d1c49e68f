/* What a process's images share: the track cache, the threads that do their file work, and the CCKD settings. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

struct file_layer;
struct image_pool;

/* A null layer is the host's files. */
struct image_pool *image_pool_create(struct file_layer *layer);

/* Close the images first. */
void image_pool_destroy(struct image_pool *pool);

/* Applies the operands of a CCKD statement or command, such as "cache=512M,comp=1": all of them or none.
 * With a null pool it only checks them. Any thread may call. */
bool image_pool_configure(struct image_pool *pool, const char *options, struct error *error);

/* The settings, in the form that image_pool_configure takes, and a line of counters. The caller frees each. */
char *image_pool_settings(struct image_pool *pool);
char *image_pool_counters(struct image_pool *pool);
