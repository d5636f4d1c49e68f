/* Rows for binary floating point. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define BFP_ROWS(ROW) \
    ROW(0xB300, LPEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB301, LNEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB302, LTEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB303, LCEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB304, LDEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB305, LXDBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB306, LXEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB307, MXDBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB308, KEBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB309, CEBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB30A, AEBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB30B, SEBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB30C, MDEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB30D, DEBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB30E, MAEBR,  RRD, XEZ, BASE,         0) \
    ROW(0xB30F, MSEBR,  RRD, XEZ, BASE,         0) \
    ROW(0xB310, LPDBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB311, LNDBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB312, LTDBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB313, LCDBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB314, SQEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB315, SQDBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB316, SQXBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB317, MEEBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB318, KDBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB319, CDBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB31A, ADBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB31B, SDBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB31C, MDBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB31D, DDBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB31E, MADBR,  RRD, XEZ, BASE,         0) \
    ROW(0xB31F, MSDBR,  RRD, XEZ, BASE,         0) \
    ROW(0xB340, LPXBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB341, LNXBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB342, LTXBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB343, LCXBR,  RRE, XEZ, BASE,         0) \
    ROW(0xB344, LEDBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB345, LDXBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB346, LEXBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB347, FIXBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB348, KXBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB349, CXBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB34A, AXBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB34B, SXBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB34C, MXBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB34D, DXBR,   RRE, XEZ, BASE,         0) \
    ROW(0xB353, DIEBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB357, FIEBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB35B, DIDBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB35F, FIDBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB390, CELFBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB391, CDLFBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB392, CXLFBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB394, CEFBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB395, CDFBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB396, CXFBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB398, CFEBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB399, CFDBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB39A, CFXBR,  RRF, XEZ, BASE,         0) \
    ROW(0xB39C, CLFEBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB39D, CLFDBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB39E, CLFXBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB3A0, CELGBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB3A1, CDLGBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB3A2, CXLGBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB3A4, CEGBR,  RRF, Z,   BASE,         0) \
    ROW(0xB3A5, CDGBR,  RRF, Z,   BASE,         0) \
    ROW(0xB3A6, CXGBR,  RRF, Z,   BASE,         0) \
    ROW(0xB3A8, CGEBR,  RRF, Z,   BASE,         0) \
    ROW(0xB3A9, CGDBR,  RRF, Z,   BASE,         0) \
    ROW(0xB3AA, CGXBR,  RRF, Z,   BASE,         0) \
    ROW(0xB3AC, CLGEBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB3AD, CLGDBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xB3AE, CLGXBR, RRF, Z,   FP_EXTENSION, 0) \
    ROW(0xED04, LDEB,   RXE, XEZ, BASE,         0) \
    ROW(0xED05, LXDB,   RXE, XEZ, BASE,         0) \
    ROW(0xED06, LXEB,   RXE, XEZ, BASE,         0) \
    ROW(0xED07, MXDB,   RXE, XEZ, BASE,         0) \
    ROW(0xED08, KEB,    RXE, XEZ, BASE,         0) \
    ROW(0xED09, CEB,    RXE, XEZ, BASE,         0) \
    ROW(0xED0A, AEB,    RXE, XEZ, BASE,         0) \
    ROW(0xED0B, SEB,    RXE, XEZ, BASE,         0) \
    ROW(0xED0C, MDEB,   RXE, XEZ, BASE,         0) \
    ROW(0xED0D, DEB,    RXE, XEZ, BASE,         0) \
    ROW(0xED0E, MAEB,   RXF, XEZ, BASE,         0) \
    ROW(0xED0F, MSEB,   RXF, XEZ, BASE,         0) \
    ROW(0xED10, TCEB,   RXE, XEZ, BASE,         0) \
    ROW(0xED11, TCDB,   RXE, XEZ, BASE,         0) \
    ROW(0xED12, TCXB,   RXE, XEZ, BASE,         0) \
    ROW(0xED14, SQEB,   RXE, XEZ, BASE,         0) \
    ROW(0xED15, SQDB,   RXE, XEZ, BASE,         0) \
    ROW(0xED17, MEEB,   RXE, XEZ, BASE,         0) \
    ROW(0xED18, KDB,    RXE, XEZ, BASE,         0) \
    ROW(0xED19, CDB,    RXE, XEZ, BASE,         0) \
    ROW(0xED1A, ADB,    RXE, XEZ, BASE,         0) \
    ROW(0xED1B, SDB,    RXE, XEZ, BASE,         0) \
    ROW(0xED1C, MDB,    RXE, XEZ, BASE,         0) \
    ROW(0xED1D, DDB,    RXE, XEZ, BASE,         0) \
    ROW(0xED1E, MADB,   RXF, XEZ, BASE,         0) \
    ROW(0xED1F, MSDB,   RXF, XEZ, BASE,         0)
/* clang-format on */

BFP_ROWS(DECLARE_ROW)
