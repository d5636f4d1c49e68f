/* Cuts a printer's output into jobs, a form at a time, and writes each as a file.
 *
 * A job that opens with a start banner lasts until its end banner, however long the printer pauses. Output without
 * banners is cut at a pause, and at a form that opens with a JOB card. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

struct job_options {
    const char *folder;
    const char *start, *end; /* extended regular expressions, or null for JES2's; start's first group is the name */
    bool pdf;
    unsigned lines_per_page;
};

struct jobs *jobs_create(const struct job_options *options, struct error *error);
void jobs_destroy(struct jobs *jobs);

bool jobs_take(struct jobs *jobs, struct span output, struct error *error);

/* The printer has paused; or with `final`, no more will come. */
bool jobs_pause(struct jobs *jobs, bool final, struct error *error);
