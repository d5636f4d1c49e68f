/* Rows for packed and zoned decimal. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define DECIMAL_ROWS(ROW) \
    ROW(0x4E,   CVD,   RX,    SEZ, BASE,              0) \
    ROW(0x4F,   CVB,   RX,    SEZ, BASE,              SETS_R1) \
    ROW(0xDE,   ED,    SS,    SEZ, BASE,              0) \
    ROW(0xDF,   EDMK,  SS,    SEZ, BASE,              0) \
    ROW(0xE1,   PKU,   SS,    XEZ, TRANSLATION_2,     0) \
    ROW(0xE2,   UNPKU, SS,    XEZ, TRANSLATION_2,     0) \
    ROW(0xE306, CVBY,  RXY,   XZ,  LONG_DISPLACEMENT, 0) \
    ROW(0xE30E, CVBG,  RXY,   Z,   BASE,              0) \
    ROW(0xE326, CVDY,  RXY,   XZ,  LONG_DISPLACEMENT, 0) \
    ROW(0xE32E, CVDG,  RXY,   Z,   BASE,              0) \
    ROW(0xE9,   PKA,   SS,    XEZ, TRANSLATION_2,     0) \
    ROW(0xEA,   UNPKA, SS,    XEZ, TRANSLATION_2,     0) \
    ROW(0xEBC0, TP,    RSL,   XEZ, TRANSLATION_2,     0) \
    ROW(0xF0,   SRP,   SS_LL, SEZ, BASE,              0) \
    ROW(0xF1,   MVO,   SS_LL, SEZ, BASE,              0) \
    ROW(0xF2,   PACK,  SS_LL, SEZ, BASE,              0) \
    ROW(0xF3,   UNPK,  SS_LL, SEZ, BASE,              0) \
    ROW(0xF8,   ZAP,   SS_LL, SEZ, BASE,              0) \
    ROW(0xF9,   CP,    SS_LL, SEZ, BASE,              0) \
    ROW(0xFA,   AP,    SS_LL, SEZ, BASE,              0) \
    ROW(0xFB,   SP,    SS_LL, SEZ, BASE,              0) \
    ROW(0xFC,   MP,    SS_LL, SEZ, BASE,              0) \
    ROW(0xFD,   DP,    SS_LL, SEZ, BASE,              0)
/* clang-format on */

DECIMAL_ROWS(DECLARE_ROW)
