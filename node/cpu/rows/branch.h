/* Rows of the instruction table: branches and modes. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define BRANCH_ROWS(ROW) \
    ROW(0x05,   BALR,    RR,      SEZ, BASE,               BRANCHES | SETS_R1) \
    ROW(0x45,   BAL,     RX,      SEZ, BASE,               BRANCHES | SETS_R1) \
    ROW(0x0D,   BASR,    RR,      SEZ, BASE,               BRANCHES | SETS_R1) \
    ROW(0x4D,   BAS,     RX,      SEZ, BASE,               BRANCHES | SETS_R1) \
    ROW(0x0C,   BASSM,   RR,      EZ,  BASE,               ENDS_BLOCK) \
    ROW(0x0B,   BSM,     RR,      EZ,  BASE,               ENDS_BLOCK) \
    ROW(0x07,   BCR,     RR,      SEZ, BASE,               BRANCHES) \
    ROW(0x47,   BC,      RX,      SEZ, BASE,               BRANCHES) \
    ROW(0x06,   BCTR,    RR,      SEZ, BASE,               BRANCHES | SETS_R1) \
    ROW(0x46,   BCT,     RX,      SEZ, BASE,               BRANCHES | SETS_R1) \
    ROW(0xB946, BCTGR,   RRE,     Z,   BASE,               BRANCHES) \
    ROW(0xE346, BCTG,    RXY,     Z,   BASE,               BRANCHES) \
    ROW(0x86,   BXH,     RS,      SEZ, BASE,               BRANCHES | SETS_R1) \
    ROW(0x87,   BXLE,    RS,      SEZ, BASE,               BRANCHES | SETS_R1) \
    ROW(0xEB44, BXHG,    RSY,     Z,   BASE,               BRANCHES) \
    ROW(0xEB45, BXLEG,   RSY,     Z,   BASE,               BRANCHES) \
    ROW(0xA705, BRAS,    RI_REL,  XEZ, BASE,               BRANCHES) \
    ROW(0xC005, BRASL,   RIL_REL, XEZ, N3,                 BRANCHES) \
    ROW(0xA704, BRC,     RI_REL,  XEZ, BASE,               BRANCHES) \
    ROW(0xC004, BRCL,    RIL_REL, XEZ, N3,                 BRANCHES) \
    ROW(0xA706, BRCT,    RI_REL,  XEZ, BASE,               BRANCHES) \
    ROW(0xA707, BRCTG,   RI_REL,  Z,   BASE,               BRANCHES) \
    ROW(0xCC06, BRCTH,   RIL_REL, Z,   Z196,               BRANCHES) \
    ROW(0x84,   BRXH,    RSI,     XEZ, BASE,               BRANCHES) \
    ROW(0x85,   BRXLE,   RSI,     XEZ, BASE,               BRANCHES) \
    ROW(0xEC44, BRXHG,   RIE_E,   Z,   BASE,               BRANCHES) \
    ROW(0xEC45, BRXLG,   RIE_E,   Z,   BASE,               BRANCHES) \
    ROW(0xEC76, CRJ,     RIE_B,   XZ,  GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xEC64, CGRJ,    RIE_B,   Z,   GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xEC77, CLRJ,    RIE_B,   XZ,  GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xEC65, CLGRJ,   RIE_B,   Z,   GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xEC7E, CIJ,     RIE_C,   XZ,  GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xEC7C, CGIJ,    RIE_C,   Z,   GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xEC7F, CLIJ,    RIE_C,   XZ,  GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xEC7D, CLGIJ,   RIE_C,   Z,   GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xECF6, CRB,     RRS,     XZ,  GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xECE4, CGRB,    RRS,     Z,   GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xECF7, CLRB,    RRS,     XZ,  GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xECE5, CLGRB,   RRS,     Z,   GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xECFE, CIB,     RIS,     XZ,  GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xECFC, CGIB,    RIS,     Z,   GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xECFF, CLIB,    RIS,     XZ,  GENERAL_EXTENSION,  BRANCHES) \
    ROW(0xECFD, CLGIB,   RIS,     Z,   GENERAL_EXTENSION,  BRANCHES) \
    ROW(0x44,   EX,      RX,      SEZ, BASE,               ENDS_BLOCK) \
    ROW(0xC600, EXRL,    RIL_REL, XZ,  EXECUTE_EXTENSIONS, ENDS_BLOCK) \
    ROW(0x0A,   SVC,     I,       SEZ, BASE,               ENDS_BLOCK) \
    ROW(0xAF,   MC,      SI,      SEZ, BASE,               0) \
    ROW(0x04,   SPM,     RR,      SEZ, BASE,               ENDS_BLOCK) \
    ROW(0xB222, IPM,     RRE,     XEZ, BASE,               0) \
    ROW(0xB98D, EPSW,    RRE,     EZ,  N3,                 0) \
    ROW(0x010C, SAM24,   E,       EZ,  N3,                 ENDS_BLOCK) \
    ROW(0x010D, SAM31,   E,       EZ,  N3,                 ENDS_BLOCK) \
    ROW(0x010E, SAM64,   E,       Z,   BASE,               ENDS_BLOCK) \
    ROW(0x010B, TAM,     E,       EZ,  N3,                 0) \
    ROW(0xE336, PFD,     RXY,     XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xC602, PFDRL,   RIL_REL, XZ,  GENERAL_EXTENSION,  0) \
    ROW(0xB2FA, NIAI,    IE,      Z,   ZEC12,              0) \
    ROW(0xC7,   BPP,     MII,     Z,   ZEC12,              0) \
    ROW(0xC5,   BPRP,    MII,     Z,   ZEC12,              0) \
    ROW(0xB2E8, PPA,     RRF,     Z,   ZEC12,              0)
/* clang-format on */

BRANCH_ROWS(DECLARE_ROW)
