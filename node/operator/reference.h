/* The rows of docs/reference.md. */
#pragma once

#include <stdbool.h>

/* To standard output; false if that fails. */
bool print_reference(void);
