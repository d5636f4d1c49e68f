/* Rows of the instruction table: interlocked accesses. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define INTERLOCKED_ROWS(ROW) \
    ROW(0x93,   TS,      S,       SEZ, BASE,               0) \
    ROW(0xBA,   CS,      RS,      SEZ, BASE,               0) \
    ROW(0xEB14, CSY,     RSY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xEB30, CSG,     RSY,     Z,   BASE,               0) \
    ROW(0xBB,   CDS,     RS,      SEZ, BASE,               0) \
    ROW(0xEB31, CDSY,    RSY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xEB3E, CDSG,    RSY,     Z,   BASE,               0) \
    ROW(0xC802, CSST,    SSF,     Z,   CSST,               0) \
    ROW(0xE38F, LPQ,     RXY,     Z,   BASE,               0) \
    ROW(0xE38E, STPQ,    RXY,     Z,   BASE,               0) \
    ROW(0xEB6A, ASI,     SIY,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xEB7A, AGSI,    SIY,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xEB6E, ALSI,    SIY,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xEB7E, ALGSI,   SIY,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xEBF8, LAA,     RSY,     XZ,  Z196,               0) \
    ROW(0xEBE8, LAAG,    RSY,     Z,   Z196,               0) \
    ROW(0xEBFA, LAAL,    RSY,     XZ,  Z196,               0) \
    ROW(0xEBEA, LAALG,   RSY,     Z,   Z196,               0) \
    ROW(0xEBF4, LAN,     RSY,     XZ,  Z196,               0) \
    ROW(0xEBE4, LANG,    RSY,     Z,   Z196,               0) \
    ROW(0xEBF6, LAO,     RSY,     XZ,  Z196,               0) \
    ROW(0xEBE6, LAOG,    RSY,     Z,   Z196,               0) \
    ROW(0xEBF7, LAX,     RSY,     XZ,  Z196,               0) \
    ROW(0xEBE7, LAXG,    RSY,     Z,   Z196,               0) \
    ROW(0xC804, LPD,     SSF,     XZ,  Z196,               0) \
    ROW(0xC805, LPDG,    SSF,     Z,   Z196,               0)
/* clang-format on */

INTERLOCKED_ROWS(DECLARE_ROW)
