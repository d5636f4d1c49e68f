/* Rows of the instruction table: see table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define IO_ROWS(ROW)
/* clang-format on */

IO_ROWS(DECLARE_ROW)
