/* Rows for the assists for MVS. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define ASSISTS_ROWS(ROW) \
    ROW(0xE502, FXPG,  SSE, S,   MVS_ASSISTS, ENDS_BLOCK) \
    ROW(0xE503, SVCA,  SSE, SEZ, MVS_ASSISTS, 0) \
    ROW(0xE504, OLLK,  SSE, SEZ, MVS_ASSISTS, ENDS_BLOCK) \
    ROW(0xE505, RLLK,  SSE, SEZ, MVS_ASSISTS, ENDS_BLOCK) \
    ROW(0xE506, OCLK,  SSE, SEZ, MVS_ASSISTS, ENDS_BLOCK) \
    ROW(0xE507, RCLK,  SSE, SEZ, MVS_ASSISTS, ENDS_BLOCK) \
    ROW(0xE508, TRSVC, SSE, S,   MVS_ASSISTS, 0) \
    ROW(0xE509, TRPGM, SSE, S,   MVS_ASSISTS, 0) \
    ROW(0xE50A, TRSRB, SSE, S,   MVS_ASSISTS, 0) \
    ROW(0xE50B, TRIO,  SSE, S,   MVS_ASSISTS, 0) \
    ROW(0xE50C, TRDSP, SSE, S,   MVS_ASSISTS, 0) \
    ROW(0xE50D, TRRET, SSE, S,   MVS_ASSISTS, 0)
/* clang-format on */

ASSISTS_ROWS(DECLARE_ROW)
