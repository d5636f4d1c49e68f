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
    ROW(0xB299, SRNM,  S,   XEZ, BASE,              0) \
    ROW(0xB29C, STFPC, S,   XEZ, BASE,              0) \
    ROW(0xB29D, LFPC,  S,   XEZ, BASE,              0) \
    ROW(0xB2B8, SRNMB, S,   Z,   FP_EXTENSION,      0) \
    ROW(0xB2B9, SRNMT, S,   Z,   FP_SUPPORT,        0) \
    ROW(0xB2BD, LFAS,  S,   XZ,  FP_SUPPORT,        0) \
    ROW(0xB350, TBEDR, RRF, XEZ, BASE,              0) \
    ROW(0xB351, TBDR,  RRF, XEZ, BASE,              0) \
    ROW(0xB358, THDER, RRE, XEZ, BASE,              0) \
    ROW(0xB359, THDR,  RRE, XEZ, BASE,              0) \
    ROW(0xB365, LXR,   RRE, XEZ, BASE,              0) \
    ROW(0xB370, LPDFR, RRE, XZ,  FP_SUPPORT,        0) \
    ROW(0xB371, LNDFR, RRE, XZ,  FP_SUPPORT,        0) \
    ROW(0xB372, CPSDR, RRF, XZ,  FP_SUPPORT,        0) \
    ROW(0xB373, LCDFR, RRE, XZ,  FP_SUPPORT,        0) \
    ROW(0xB374, LZER,  RRE, XEZ, BASE,              0) \
    ROW(0xB375, LZDR,  RRE, XEZ, BASE,              0) \
    ROW(0xB376, LZXR,  RRE, XEZ, BASE,              0) \
    ROW(0xB384, SFPC,  RRE, XEZ, BASE,              0) \
    ROW(0xB385, SFASR, RRE, XZ,  FP_SUPPORT,        0) \
    ROW(0xB38C, EFPC,  RRE, XEZ, BASE,              0) \
    ROW(0xB3C1, LDGR,  RRE, Z,   FP_SUPPORT,        0) \
    ROW(0xB3CD, LGDR,  RRE, Z,   FP_SUPPORT,        0) \
    ROW(0xED64, LEY,   RXY, XZ,  LONG_DISPLACEMENT, 0) \
    ROW(0xED65, LDY,   RXY, XZ,  LONG_DISPLACEMENT, 0) \
    ROW(0xED66, STEY,  RXY, XZ,  LONG_DISPLACEMENT, 0) \
    ROW(0xED67, STDY,  RXY, XZ,  LONG_DISPLACEMENT, 0)
/* clang-format on */

FLOAT_ROWS(DECLARE_ROW)
