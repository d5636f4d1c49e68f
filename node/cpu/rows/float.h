/* Rows of the instruction table: see table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define FLOAT_ROWS(ROW)
/* clang-format on */

FLOAT_ROWS(DECLARE_ROW)
