/* Rows for binary floating point. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define BFP_ROWS(ROW) \
    ROW(0xB300, LPEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB301, LNEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB302, LTEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB303, LCEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB304, LDEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB305, LXDBR,  RRE, EZ, BASE,         0) \
    ROW(0xB306, LXEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB307, MXDBR,  RRE, EZ, BASE,         0) \
    ROW(0xB308, KEBR,   RRE, EZ, BASE,         0) \
    ROW(0xB309, CEBR,   RRE, EZ, BASE,         0) \
    ROW(0xB30A, AEBR,   RRE, EZ, BASE,         0) \
    ROW(0xB30B, SEBR,   RRE, EZ, BASE,         0) \
    ROW(0xB30C, MDEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB30D, DEBR,   RRE, EZ, BASE,         0) \
    ROW(0xB30E, MAEBR,  RRD, EZ, BASE,         0) \
    ROW(0xB30F, MSEBR,  RRD, EZ, BASE,         0) \
    ROW(0xB310, LPDBR,  RRE, EZ, BASE,         0) \
    ROW(0xB311, LNDBR,  RRE, EZ, BASE,         0) \
    ROW(0xB312, LTDBR,  RRE, EZ, BASE,         0) \
    ROW(0xB313, LCDBR,  RRE, EZ, BASE,         0) \
    ROW(0xB314, SQEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB315, SQDBR,  RRE, EZ, BASE,         0) \
    ROW(0xB316, SQXBR,  RRE, EZ, BASE,         0) \
    ROW(0xB317, MEEBR,  RRE, EZ, BASE,         0) \
    ROW(0xB318, KDBR,   RRE, EZ, BASE,         0) \
    ROW(0xB319, CDBR,   RRE, EZ, BASE,         0) \
    ROW(0xB31A, ADBR,   RRE, EZ, BASE,         0) \
    ROW(0xB31B, SDBR,   RRE, EZ, BASE,         0) \
    ROW(0xB31C, MDBR,   RRE, EZ, BASE,         0) \
    ROW(0xB31D, DDBR,   RRE, EZ, BASE,         0) \
    ROW(0xB31E, MADBR,  RRD, EZ, BASE,         0) \
    ROW(0xB31F, MSDBR,  RRD, EZ, BASE,         0) \
    ROW(0xB340, LPXBR,  RRE, EZ, BASE,         0) \
    ROW(0xB341, LNXBR,  RRE, EZ, BASE,         0) \
    ROW(0xB342, LTXBR,  RRE, EZ, BASE,         0) \
    ROW(0xB343, LCXBR,  RRE, EZ, BASE,         0) \
    ROW(0xB344, LEDBR,  RRF, EZ, BASE,         0) \
    ROW(0xB345, LDXBR,  RRF, EZ, BASE,         0) \
    ROW(0xB346, LEXBR,  RRF, EZ, BASE,         0) \
    ROW(0xB347, FIXBR,  RRF, EZ, BASE,         0) \
    ROW(0xB348, KXBR,   RRE, EZ, BASE,         0) \
    ROW(0xB349, CXBR,   RRE, EZ, BASE,         0) \
    ROW(0xB34A, AXBR,   RRE, EZ, BASE,         0) \
    ROW(0xB34B, SXBR,   RRE, EZ, BASE,         0) \
    ROW(0xB34C, MXBR,   RRE, EZ, BASE,         0) \
    ROW(0xB34D, DXBR,   RRE, EZ, BASE,         0) \
    ROW(0xB353, DIEBR,  RRF, EZ, BASE,         0) \
    ROW(0xB357, FIEBR,  RRF, EZ, BASE,         0) \
    ROW(0xB35B, DIDBR,  RRF, EZ, BASE,         0) \
    ROW(0xB35F, FIDBR,  RRF, EZ, BASE,         0) \
    ROW(0xB390, CELFBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB391, CDLFBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB392, CXLFBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB394, CEFBR,  RRF, EZ, BASE,         0) \
    ROW(0xB395, CDFBR,  RRF, EZ, BASE,         0) \
    ROW(0xB396, CXFBR,  RRF, EZ, BASE,         0) \
    ROW(0xB398, CFEBR,  RRF, EZ, BASE,         0) \
    ROW(0xB399, CFDBR,  RRF, EZ, BASE,         0) \
    ROW(0xB39A, CFXBR,  RRF, EZ, BASE,         0) \
    ROW(0xB39C, CLFEBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB39D, CLFDBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB39E, CLFXBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB3A0, CELGBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB3A1, CDLGBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB3A2, CXLGBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB3A4, CEGBR,  RRF, Z,  BASE,         0) \
    ROW(0xB3A5, CDGBR,  RRF, Z,  BASE,         0) \
    ROW(0xB3A6, CXGBR,  RRF, Z,  BASE,         0) \
    ROW(0xB3A8, CGEBR,  RRF, Z,  BASE,         0) \
    ROW(0xB3A9, CGDBR,  RRF, Z,  BASE,         0) \
    ROW(0xB3AA, CGXBR,  RRF, Z,  BASE,         0) \
    ROW(0xB3AC, CLGEBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB3AD, CLGDBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xB3AE, CLGXBR, RRF, Z,  FP_EXTENSION, 0) \
    ROW(0xED04, LDEB,   RXE, EZ, BASE,         0) \
    ROW(0xED05, LXDB,   RXE, EZ, BASE,         0) \
    ROW(0xED06, LXEB,   RXE, EZ, BASE,         0) \
    ROW(0xED07, MXDB,   RXE, EZ, BASE,         0) \
    ROW(0xED08, KEB,    RXE, EZ, BASE,         0) \
    ROW(0xED09, CEB,    RXE, EZ, BASE,         0) \
    ROW(0xED0A, AEB,    RXE, EZ, BASE,         0) \
    ROW(0xED0B, SEB,    RXE, EZ, BASE,         0) \
    ROW(0xED0C, MDEB,   RXE, EZ, BASE,         0) \
    ROW(0xED0D, DEB,    RXE, EZ, BASE,         0) \
    ROW(0xED0E, MAEB,   RXF, EZ, BASE,         0) \
    ROW(0xED0F, MSEB,   RXF, EZ, BASE,         0) \
    ROW(0xED10, TCEB,   RXE, EZ, BASE,         0) \
    ROW(0xED11, TCDB,   RXE, EZ, BASE,         0) \
    ROW(0xED12, TCXB,   RXE, EZ, BASE,         0) \
    ROW(0xED14, SQEB,   RXE, EZ, BASE,         0) \
    ROW(0xED15, SQDB,   RXE, EZ, BASE,         0) \
    ROW(0xED17, MEEB,   RXE, EZ, BASE,         0) \
    ROW(0xED18, KDB,    RXE, EZ, BASE,         0) \
    ROW(0xED19, CDB,    RXE, EZ, BASE,         0) \
    ROW(0xED1A, ADB,    RXE, EZ, BASE,         0) \
    ROW(0xED1B, SDB,    RXE, EZ, BASE,         0) \
    ROW(0xED1C, MDB,    RXE, EZ, BASE,         0) \
    ROW(0xED1D, DDB,    RXE, EZ, BASE,         0) \
    ROW(0xED1E, MADB,   RXF, EZ, BASE,         0) \
    ROW(0xED1F, MSDB,   RXF, EZ, BASE,         0)
/* clang-format on */

BFP_ROWS(DECLARE_ROW)
