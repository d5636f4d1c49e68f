/* Rows of the instruction table: fields and strings. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define CHARACTERS_ROWS(ROW) \
    ROW(0xD2,   MVC,     SS,      SEZ, BASE,               0) \
    ROW(0xD1,   MVN,     SS,      SEZ, BASE,               0) \
    ROW(0xD3,   MVZ,     SS,      SEZ, BASE,               0) \
    ROW(0xD4,   NC,      SS,      SEZ, BASE,               0) \
    ROW(0xD5,   CLC,     SS,      SEZ, BASE,               0) \
    ROW(0xD6,   OC,      SS,      SEZ, BASE,               0) \
    ROW(0xD7,   XC,      SS,      SEZ, BASE,               0) \
    ROW(0xDC,   TR,      SS,      SEZ, BASE,               0) \
    ROW(0xDD,   TRT,     SS,      SEZ, BASE,               0) \
    ROW(0xD0,   TRTR,    SS,      XZ,  TRANSLATION_3,      0) \
    ROW(0xE8,   MVCIN,   SS,      SEZ, BASE,               0) \
    ROW(0x0E,   MVCL,    RR,      SEZ, BASE,               SETS_PAIR) \
    ROW(0x0F,   CLCL,    RR,      SEZ, BASE,               SETS_PAIR) \
    ROW(0xA8,   MVCLE,   RS,      XEZ, BASE,               0) \
    ROW(0xA9,   CLCLE,   RS,      XEZ, BASE,               0) \
    ROW(0xB255, MVST,    RRE,     XEZ, BASE,               0) \
    ROW(0xB25D, CLST,    RRE,     XEZ, BASE,               0) \
    ROW(0xB25E, SRST,    RRE,     XEZ, BASE,               0) \
    ROW(0xB241, CKSM,    RRE,     XEZ, BASE,               0)
/* clang-format on */

CHARACTERS_ROWS(DECLARE_ROW)
