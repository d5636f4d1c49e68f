/* Rows for decimal floating point. See table.h. */
#pragma once

#include "config.h"
#include "node/cpu/table.h"

/* clang-format off */
#ifdef HAVE_DFP
#define DFP_ROWS(ROW) \
    ROW(0x010A, PFPO,   E,     Z, PFPO,         0) \
    ROW(0xB3D0, MDTR,   RRF,   Z, DFP,          0) \
    ROW(0xB3D1, DDTR,   RRF,   Z, DFP,          0) \
    ROW(0xB3D2, ADTR,   RRF,   Z, DFP,          0) \
    ROW(0xB3D3, SDTR,   RRF,   Z, DFP,          0) \
    ROW(0xB3D4, LDETR,  RRF,   Z, DFP,          0) \
    ROW(0xB3D5, LEDTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3D6, LTDTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3D7, FIDTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3D8, MXTR,   RRF,   Z, DFP,          0) \
    ROW(0xB3D9, DXTR,   RRF,   Z, DFP,          0) \
    ROW(0xB3DA, AXTR,   RRF,   Z, DFP,          0) \
    ROW(0xB3DB, SXTR,   RRF,   Z, DFP,          0) \
    ROW(0xB3DC, LXDTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3DD, LDXTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3DE, LTXTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3DF, FIXTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3E0, KDTR,   RRE,   Z, DFP,          0) \
    ROW(0xB3E1, CGDTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3E2, CUDTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3E3, CSDTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3E4, CDTR,   RRE,   Z, DFP,          0) \
    ROW(0xB3E5, EEDTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3E7, ESDTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3E8, KXTR,   RRE,   Z, DFP,          0) \
    ROW(0xB3E9, CGXTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3EA, CUXTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3EB, CSXTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3EC, CXTR,   RRE,   Z, DFP,          0) \
    ROW(0xB3ED, EEXTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3EF, ESXTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3F1, CDGTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3F2, CDUTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3F3, CDSTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3F4, CEDTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3F5, QADTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3F6, IEDTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3F7, RRDTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3F9, CXGTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3FA, CXUTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3FB, CXSTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3FC, CEXTR,  RRE,   Z, DFP,          0) \
    ROW(0xB3FD, QAXTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3FE, IEXTR,  RRF,   Z, DFP,          0) \
    ROW(0xB3FF, RRXTR,  RRF,   Z, DFP,          0) \
    ROW(0xB941, CFDTR,  RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB942, CLGDTR, RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB943, CLFDTR, RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB949, CFXTR,  RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB94A, CLGXTR, RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB94B, CLFXTR, RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB951, CDFTR,  RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB952, CDLGTR, RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB953, CDLFTR, RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB959, CXFTR,  RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB95A, CXLGTR, RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xB95B, CXLFTR, RRF,   Z, FP_EXTENSION, 0) \
    ROW(0xED40, SLDT,   RXF,   Z, DFP,          0) \
    ROW(0xED41, SRDT,   RXF,   Z, DFP,          0) \
    ROW(0xED48, SLXT,   RXF,   Z, DFP,          0) \
    ROW(0xED49, SRXT,   RXF,   Z, DFP,          0) \
    ROW(0xED50, TDCET,  RXE,   Z, DFP,          0) \
    ROW(0xED51, TDGET,  RXE,   Z, DFP,          0) \
    ROW(0xED54, TDCDT,  RXE,   Z, DFP,          0) \
    ROW(0xED55, TDGDT,  RXE,   Z, DFP,          0) \
    ROW(0xED58, TDCXT,  RXE,   Z, DFP,          0) \
    ROW(0xED59, TDGXT,  RXE,   Z, DFP,          0) \
    ROW(0xEDA8, CZDT,   RSL_B, Z, DFP_ZONED,    0) \
    ROW(0xEDA9, CZXT,   RSL_B, Z, DFP_ZONED,    0) \
    ROW(0xEDAA, CDZT,   RSL_B, Z, DFP_ZONED,    0) \
    ROW(0xEDAB, CXZT,   RSL_B, Z, DFP_ZONED,    0)
#else
#define DFP_ROWS(ROW)
#endif
/* clang-format on */

DFP_ROWS(DECLARE_ROW)
