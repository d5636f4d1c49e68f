/* Rows for the floating-point support instructions, which serve every radix. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define FLOAT_ROWS(ROW) \
    ROW(0x28,   LDR,   RR,  SEZ, BASE,              0) \
    ROW(0x38,   LER,   RR,  SEZ, BASE,              0) \
    ROW(0x60,   STD,   RX,  SEZ, BASE,              0) \
    ROW(0x68,   LD,    RX,  SEZ, BASE,              0) \
    ROW(0x70,   STE,   RX,  SEZ, BASE,              0) \
    ROW(0x78,   LE,    RX,  SEZ, BASE,              0) \
    ROW(0xB299, SRNM,  S,   EZ,  BASE,              0) \
    ROW(0xB29C, STFPC, S,   EZ,  BASE,              0) \
    ROW(0xB29D, LFPC,  S,   EZ,  BASE,              0) \
    ROW(0xB2B8, SRNMB, S,   Z,   FP_EXTENSION,      0) \
    ROW(0xB2B9, SRNMT, S,   Z,   FP_SUPPORT,        0) \
    ROW(0xB2BD, LFAS,  S,   Z,   FP_SUPPORT,        0) \
    ROW(0xB350, TBEDR, RRF, EZ,  BASE,              0) \
    ROW(0xB351, TBDR,  RRF, EZ,  BASE,              0) \
    ROW(0xB358, THDER, RRE, EZ,  BASE,              0) \
    ROW(0xB359, THDR,  RRE, EZ,  BASE,              0) \
    ROW(0xB365, LXR,   RRE, EZ,  BASE,              0) \
    ROW(0xB370, LPDFR, RRE, Z,   FP_SUPPORT,        0) \
    ROW(0xB371, LNDFR, RRE, Z,   FP_SUPPORT,        0) \
    ROW(0xB372, CPSDR, RRF, Z,   FP_SUPPORT,        0) \
    ROW(0xB373, LCDFR, RRE, Z,   FP_SUPPORT,        0) \
    ROW(0xB374, LZER,  RRE, EZ,  BASE,              0) \
    ROW(0xB375, LZDR,  RRE, EZ,  BASE,              0) \
    ROW(0xB376, LZXR,  RRE, EZ,  BASE,              0) \
    ROW(0xB384, SFPC,  RRE, EZ,  BASE,              0) \
    ROW(0xB385, SFASR, RRE, Z,   FP_SUPPORT,        0) \
    ROW(0xB38C, EFPC,  RRE, EZ,  BASE,              0) \
    ROW(0xB3C1, LDGR,  RRE, Z,   FP_SUPPORT,        0) \
    ROW(0xB3CD, LGDR,  RRE, Z,   FP_SUPPORT,        0) \
    ROW(0xED64, LEY,   RXY, Z,   LONG_DISPLACEMENT, 0) \
    ROW(0xED65, LDY,   RXY, Z,   LONG_DISPLACEMENT, 0) \
    ROW(0xED66, STEY,  RXY, Z,   LONG_DISPLACEMENT, 0) \
    ROW(0xED67, STDY,  RXY, Z,   LONG_DISPLACEMENT, 0)
/* clang-format on */

FLOAT_ROWS(DECLARE_ROW)
