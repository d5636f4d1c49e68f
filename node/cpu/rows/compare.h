/* Rows of the instruction table: comparisons and tests. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define COMPARE_ROWS(ROW) \
    ROW(0x19,   CR,      RR,      SEZ, BASE,               0) \
    ROW(0x59,   C,       RX,      SEZ, BASE,               0) \
    ROW(0xE359, CY,      RXY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0x49,   CH,      RX,      SEZ, BASE,               0) \
    ROW(0xE379, CHY,     RXY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xA70E, CHI,     RI,      XEZ, BASE,               0) \
    ROW(0xC20D, CFI,     RIL,     XZ,  EXTENDED_IMMEDIATE, 0) \
    ROW(0xB920, CGR,     RRE,     Z,   BASE,               0) \
    ROW(0xE320, CG,      RXY,     Z,   BASE,               0) \
    ROW(0xB930, CGFR,    RRE,     Z,   BASE,               0) \
    ROW(0xE330, CGF,     RXY,     Z,   BASE,               0) \
    ROW(0xE334, CGH,     RXY,     Z,   GENERAL_EXTENSION,  0) \
    ROW(0xA70F, CGHI,    RI,      Z,   BASE,               0) \
    ROW(0xC20C, CGFI,    RIL,     Z,   EXTENDED_IMMEDIATE, 0) \
    ROW(0xC60D, CRL,     RIL_REL, XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xC608, CGRL,    RIL_REL, Z,   GENERAL_EXTENSION,  0) \
    ROW(0xC60C, CGFRL,   RIL_REL, Z,   GENERAL_EXTENSION,  0) \
    ROW(0xC605, CHRL,    RIL_REL, XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xC604, CGHRL,   RIL_REL, Z,   GENERAL_EXTENSION,  0) \
    ROW(0xE554, CHHSI,   SIL,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xE55C, CHSI,    SIL,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xE558, CGHSI,   SIL,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0x15,   CLR,     RR,      SEZ, BASE,               0) \
    ROW(0x55,   CL,      RX,      SEZ, BASE,               0) \
    ROW(0xE355, CLY,     RXY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xC20F, CLFI,    RIL,     XZ,  EXTENDED_IMMEDIATE, 0) \
    ROW(0xB921, CLGR,    RRE,     Z,   BASE,               0) \
    ROW(0xE321, CLG,     RXY,     Z,   BASE,               0) \
    ROW(0xB931, CLGFR,   RRE,     Z,   BASE,               0) \
    ROW(0xE331, CLGF,    RXY,     Z,   BASE,               0) \
    ROW(0xC20E, CLGFI,   RIL,     Z,   EXTENDED_IMMEDIATE, 0) \
    ROW(0xC60F, CLRL,    RIL_REL, XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xC60A, CLGRL,   RIL_REL, Z,   GENERAL_EXTENSION,  0) \
    ROW(0xC60E, CLGFRL,  RIL_REL, Z,   GENERAL_EXTENSION,  0) \
    ROW(0xC607, CLHRL,   RIL_REL, XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xC606, CLGHRL,  RIL_REL, Z,   GENERAL_EXTENSION,  0) \
    ROW(0x95,   CLI,     SI,      SEZ, BASE,               0) \
    ROW(0xEB55, CLIY,    SIY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xE555, CLHHSI,  SIL,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xE55D, CLFHSI,  SIL,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xE559, CLGHSI,  SIL,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xBD,   CLM,     RS,      SEZ, BASE,               0) \
    ROW(0xEB21, CLMY,    RSY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xEB20, CLMH,    RSY,     Z,   BASE,               0) \
    ROW(0xB9CD, CHHR,    RRE,     Z,   Z196,               0) \
    ROW(0xB9DD, CHLR,    RRE,     Z,   Z196,               0) \
    ROW(0xE3CD, CHF,     RXY,     Z,   Z196,               0) \
    ROW(0xCC0D, CIH,     RIL,     Z,   Z196,               0) \
    ROW(0xB9CF, CLHHR,   RRE,     Z,   Z196,               0) \
    ROW(0xB9DF, CLHLR,   RRE,     Z,   Z196,               0) \
    ROW(0xE3CF, CLHF,    RXY,     Z,   Z196,               0) \
    ROW(0xCC0F, CLIH,    RIL,     Z,   Z196,               0) \
    ROW(0xB972, CRT,     RRF,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xB960, CGRT,    RRF,     Z,   GENERAL_EXTENSION,  0) \
    ROW(0xB973, CLRT,    RRF,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xB961, CLGRT,   RRF,     Z,   GENERAL_EXTENSION,  0) \
    ROW(0xEC72, CIT,     RIE_A,   XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xEC70, CGIT,    RIE_A,   Z,   GENERAL_EXTENSION,  0) \
    ROW(0xEC73, CLFIT,   RIE_A,   XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xEC71, CLGIT,   RIE_A,   Z,   GENERAL_EXTENSION,  0) \
    ROW(0xEB23, CLT,     RSY,     Z,   ZEC12,              0) \
    ROW(0xEB2B, CLGT,    RSY,     Z,   ZEC12,              0) \
    ROW(0x91,   TM,      SI,      SEZ, BASE,               0) \
    ROW(0xEB51, TMY,     SIY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xA700, TMLH,    RI,      XEZ, BASE,               0) \
    ROW(0xA701, TMLL,    RI,      XEZ, BASE,               0) \
    ROW(0xA702, TMHH,    RI,      Z,   BASE,               0) \
    ROW(0xA703, TMHL,    RI,      Z,   BASE,               0)
/* clang-format on */

COMPARE_ROWS(DECLARE_ROW)
