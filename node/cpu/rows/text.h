/* Rows for translating, converting, searching and compressing long operands. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define TEXT_ROWS(ROW) \
    ROW(0xB257, CUSE,  RRE, XEZ, BASE,          0) \
    ROW(0xB263, CMPSC, RRE, XEZ, BASE,          0) \
    ROW(0xB2A5, TRE,   RRE, XEZ, BASE,          0) \
    ROW(0xB2A6, CU21,  RRF, XEZ, BASE,          0) \
    ROW(0xB2A7, CU12,  RRF, XEZ, BASE,          0) \
    ROW(0xB990, TRTT,  RRF, XEZ, TRANSLATION_2, 0) \
    ROW(0xB991, TRTO,  RRF, XEZ, TRANSLATION_2, 0) \
    ROW(0xB992, TROT,  RRF, XEZ, TRANSLATION_2, 0) \
    ROW(0xB993, TROO,  RRF, XEZ, TRANSLATION_2, 0) \
    ROW(0xB9B0, CU14,  RRF, XZ,  TRANSLATION_3, 0) \
    ROW(0xB9B1, CU24,  RRF, XZ,  TRANSLATION_3, 0) \
    ROW(0xB9B2, CU41,  RRE, XZ,  TRANSLATION_3, 0) \
    ROW(0xB9B3, CU42,  RRE, XZ,  TRANSLATION_3, 0) \
    ROW(0xB9BD, TRTRE, RRF, XZ,  PARSING,       0) \
    ROW(0xB9BE, SRSTU, RRE, XZ,  TRANSLATION_3, 0) \
    ROW(0xB9BF, TRTE,  RRF, XZ,  PARSING,       0) \
    ROW(0xEB8E, MVCLU, RSY, XEZ, TRANSLATION_2, 0) \
    ROW(0xEB8F, CLCLU, RSY, XEZ, TRANSLATION_2, 0)
/* clang-format on */

TEXT_ROWS(DECLARE_ROW)
