/* The start of the log. */
#pragma once

#include "base/error.h"

/* The release, and what it was built with in the form that test checkers read. */
void log_banner(void);

/* Appends further lines to a file as well; null stops that. */
bool log_copy_to(const char *path, struct error *error);
