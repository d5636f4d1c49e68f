/* Rows of the instruction table: see table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define DECIMAL_ROWS(ROW)
/* clang-format on */

DECIMAL_ROWS(DECLARE_ROW)
