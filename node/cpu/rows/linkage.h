/* Rows of the instruction table: calls between address spaces and authorities. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define LINKAGE_ROWS(ROW) \
    ROW(0xB225, SSAR,    RRE,     SEZ, BASE,               ENDS_BLOCK) \
    ROW(0xB99F, SSAIR,   RRE,     Z,   ASN_LX_REUSE,       ENDS_BLOCK) \
    ROW(0xB99A, EPAIR,   RRE,     Z,   ASN_LX_REUSE,       0) \
    ROW(0xB99B, ESAIR,   RRE,     Z,   ASN_LX_REUSE,       0) \
    ROW(0xE500, LASP,    SSE,     SEZ, BASE,               CONTROL) \
    ROW(0xB218, PC,      S,       SEZ, BASE,               ENDS_BLOCK) \
    ROW(0xB228, PT,      RRE,     SEZ, BASE,               ENDS_BLOCK) \
    ROW(0xB99E, PTI,     RRE,     Z,   ASN_LX_REUSE,       ENDS_BLOCK) \
    ROW(0x0101, PR,      E,       EZ,  BASE,               ENDS_BLOCK) \
    ROW(0xB240, BAKR,    RRE,     EZ,  BASE,               ENDS_BLOCK) \
    ROW(0xB249, EREG,    RRE,     EZ,  BASE,               0) \
    ROW(0xB90E, EREGG,   RRE,     Z,   BASE,               0) \
    ROW(0xB24A, ESTA,    RRE,     EZ,  BASE,               0) \
    ROW(0xB247, MSTA,    RRE,     EZ,  BASE,               0) \
    ROW(0xB25A, BSA,     RRE,     EZ,  BASE,               ENDS_BLOCK) \
    ROW(0xB258, BSG,     RRE,     EZ,  BASE,               ENDS_BLOCK) \
    ROW(0xB277, RP,      S,       EZ,  BASE,               ENDS_BLOCK) \
    ROW(0x01FF, TRAP2,   E,       EZ,  BASE,               ENDS_BLOCK) \
    ROW(0xB2FF, TRAP4,   S,       EZ,  BASE,               ENDS_BLOCK)
/* clang-format on */

LINKAGE_ROWS(DECLARE_ROW)
