/* Rows for the sorting assists and for locked operations. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define COMPOUND_ROWS(ROW) \
    ROW(0x0102, UPT, E,     XEZ, BASE, 0) \
    ROW(0xB21A, CFC, S,     XEZ, BASE, 0) \
    ROW(0xEE,   PLO, SS_RR, EZ,  BASE, 0)
/* clang-format on */

COMPOUND_ROWS(DECLARE_ROW)
