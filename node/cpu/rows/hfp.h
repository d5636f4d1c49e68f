/* Rows for hexadecimal floating point. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define HFP_ROWS(ROW) \
    ROW(0x20,   LPDR,  RR,  SEZ, BASE,             0) \
    ROW(0x21,   LNDR,  RR,  SEZ, BASE,             0) \
    ROW(0x22,   LTDR,  RR,  SEZ, BASE,             0) \
    ROW(0x23,   LCDR,  RR,  SEZ, BASE,             0) \
    ROW(0x24,   HDR,   RR,  SEZ, BASE,             0) \
    ROW(0x25,   LDXR,  RR,  SEZ, BASE,             0) \
    ROW(0x26,   MXR,   RR,  SEZ, BASE,             0) \
    ROW(0x27,   MXDR,  RR,  SEZ, BASE,             0) \
    ROW(0x29,   CDR,   RR,  SEZ, BASE,             0) \
    ROW(0x2A,   ADR,   RR,  SEZ, BASE,             0) \
    ROW(0x2B,   SDR,   RR,  SEZ, BASE,             0) \
    ROW(0x2C,   MDR,   RR,  SEZ, BASE,             0) \
    ROW(0x2D,   DDR,   RR,  SEZ, BASE,             0) \
    ROW(0x2E,   AWR,   RR,  SEZ, BASE,             0) \
    ROW(0x2F,   SWR,   RR,  SEZ, BASE,             0) \
    ROW(0x30,   LPER,  RR,  SEZ, BASE,             0) \
    ROW(0x31,   LNER,  RR,  SEZ, BASE,             0) \
    ROW(0x32,   LTER,  RR,  SEZ, BASE,             0) \
    ROW(0x33,   LCER,  RR,  SEZ, BASE,             0) \
    ROW(0x34,   HER,   RR,  SEZ, BASE,             0) \
    ROW(0x35,   LEDR,  RR,  SEZ, BASE,             0) \
    ROW(0x36,   AXR,   RR,  SEZ, BASE,             0) \
    ROW(0x37,   SXR,   RR,  SEZ, BASE,             0) \
    ROW(0x39,   CER,   RR,  SEZ, BASE,             0) \
    ROW(0x3A,   AER,   RR,  SEZ, BASE,             0) \
    ROW(0x3B,   SER,   RR,  SEZ, BASE,             0) \
    ROW(0x3C,   MDER,  RR,  SEZ, BASE,             0) \
    ROW(0x3D,   DER,   RR,  SEZ, BASE,             0) \
    ROW(0x3E,   AUR,   RR,  SEZ, BASE,             0) \
    ROW(0x3F,   SUR,   RR,  SEZ, BASE,             0) \
    ROW(0x67,   MXD,   RX,  SEZ, BASE,             0) \
    ROW(0x69,   CD,    RX,  SEZ, BASE,             0) \
    ROW(0x6A,   AD,    RX,  SEZ, BASE,             0) \
    ROW(0x6B,   SD,    RX,  SEZ, BASE,             0) \
    ROW(0x6C,   MD,    RX,  SEZ, BASE,             0) \
    ROW(0x6D,   DD,    RX,  SEZ, BASE,             0) \
    ROW(0x6E,   AW,    RX,  SEZ, BASE,             0) \
    ROW(0x6F,   SW,    RX,  SEZ, BASE,             0) \
    ROW(0x79,   CE,    RX,  SEZ, BASE,             0) \
    ROW(0x7A,   AE,    RX,  SEZ, BASE,             0) \
    ROW(0x7B,   SE,    RX,  SEZ, BASE,             0) \
    ROW(0x7C,   MDE,   RX,  SEZ, BASE,             0) \
    ROW(0x7D,   DE,    RX,  SEZ, BASE,             0) \
    ROW(0x7E,   AU,    RX,  SEZ, BASE,             0) \
    ROW(0x7F,   SU,    RX,  SEZ, BASE,             0) \
    ROW(0xB22D, DXR,   RRE, XEZ, BASE,             0) \
    ROW(0xB244, SQDR,  RRE, XEZ, BASE,             0) \
    ROW(0xB245, SQER,  RRE, XEZ, BASE,             0) \
    ROW(0xB324, LDER,  RRE, XEZ, BASE,             0) \
    ROW(0xB325, LXDR,  RRE, XEZ, BASE,             0) \
    ROW(0xB326, LXER,  RRE, XEZ, BASE,             0) \
    ROW(0xB32E, MAER,  RRD, XEZ, HFP_MULTIPLY_ADD, 0) \
    ROW(0xB32F, MSER,  RRD, XEZ, HFP_MULTIPLY_ADD, 0) \
    ROW(0xB336, SQXR,  RRE, XEZ, BASE,             0) \
    ROW(0xB337, MEER,  RRE, XEZ, BASE,             0) \
    ROW(0xB338, MAYLR, RRD, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xB339, MYLR,  RRD, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xB33A, MAYR,  RRD, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xB33B, MYR,   RRD, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xB33C, MAYHR, RRD, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xB33D, MYHR,  RRD, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xB33E, MADR,  RRD, XEZ, HFP_MULTIPLY_ADD, 0) \
    ROW(0xB33F, MSDR,  RRD, XEZ, HFP_MULTIPLY_ADD, 0) \
    ROW(0xB360, LPXR,  RRE, XEZ, BASE,             0) \
    ROW(0xB361, LNXR,  RRE, XEZ, BASE,             0) \
    ROW(0xB362, LTXR,  RRE, XEZ, BASE,             0) \
    ROW(0xB363, LCXR,  RRE, XEZ, BASE,             0) \
    ROW(0xB366, LEXR,  RRE, XEZ, BASE,             0) \
    ROW(0xB367, FIXR,  RRE, XEZ, BASE,             0) \
    ROW(0xB369, CXR,   RRE, XEZ, BASE,             0) \
    ROW(0xB377, FIER,  RRE, XEZ, BASE,             0) \
    ROW(0xB37F, FIDR,  RRE, XEZ, BASE,             0) \
    ROW(0xB3B4, CEFR,  RRE, XEZ, BASE,             0) \
    ROW(0xB3B5, CDFR,  RRE, XEZ, BASE,             0) \
    ROW(0xB3B6, CXFR,  RRE, XEZ, BASE,             0) \
    ROW(0xB3B8, CFER,  RRF, XEZ, BASE,             0) \
    ROW(0xB3B9, CFDR,  RRF, XEZ, BASE,             0) \
    ROW(0xB3BA, CFXR,  RRF, XEZ, BASE,             0) \
    ROW(0xB3C4, CEGR,  RRE, Z,   BASE,             0) \
    ROW(0xB3C5, CDGR,  RRE, Z,   BASE,             0) \
    ROW(0xB3C6, CXGR,  RRE, Z,   BASE,             0) \
    ROW(0xB3C8, CGER,  RRF, Z,   BASE,             0) \
    ROW(0xB3C9, CGDR,  RRF, Z,   BASE,             0) \
    ROW(0xB3CA, CGXR,  RRF, Z,   BASE,             0) \
    ROW(0xED24, LDE,   RXE, XEZ, BASE,             0) \
    ROW(0xED25, LXD,   RXE, XEZ, BASE,             0) \
    ROW(0xED26, LXE,   RXE, XEZ, BASE,             0) \
    ROW(0xED2E, MAE,   RXF, XEZ, HFP_MULTIPLY_ADD, 0) \
    ROW(0xED2F, MSE,   RXF, XEZ, HFP_MULTIPLY_ADD, 0) \
    ROW(0xED34, SQE,   RXE, XEZ, BASE,             0) \
    ROW(0xED35, SQD,   RXE, XEZ, BASE,             0) \
    ROW(0xED37, MEE,   RXE, XEZ, BASE,             0) \
    ROW(0xED38, MAYL,  RXF, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xED39, MYL,   RXF, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xED3A, MAY,   RXF, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xED3B, MY,    RXF, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xED3C, MAYH,  RXF, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xED3D, MYH,   RXF, XZ,  HFP_UNNORMALIZED, 0) \
    ROW(0xED3E, MAD,   RXF, XEZ, HFP_MULTIPLY_ADD, 0) \
    ROW(0xED3F, MSD,   RXF, XEZ, HFP_MULTIPLY_ADD, 0)
/* clang-format on */

HFP_ROWS(DECLARE_ROW)
