/* Rows of the instruction table: see table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define IO_ROWS(ROW) \
    ROW(0x9C00, SIO,   S,   S,  BASE, CONTROL) \
    ROW(0x9C01, SIOF,  S,   S,  BASE, CONTROL) \
    ROW(0x9C02, RIO,   S,   S,  BASE, CONTROL) \
    ROW(0x9D00, TIO,   S,   S,  BASE, CONTROL) \
    ROW(0x9D01, CLRIO, S,   S,  BASE, CONTROL) \
    ROW(0x9E00, HIO,   S,   S,  BASE, CONTROL) \
    ROW(0x9E01, HDV,   S,   S,  BASE, CONTROL) \
    ROW(0x9F00, TCH,   S,   S,  BASE, CONTROL) \
    ROW(0x9F01, CLRCH, S,   S,  BASE, CONTROL) \
    ROW(0xB200, CONCS, S,   S,  BASE, CONTROL) \
    ROW(0xB201, DISCS, S,   S,  BASE, CONTROL) \
    ROW(0xB203, STIDC, S,   S,  BASE, PRIVILEGED) \
    ROW(0xB230, CSCH,  S,   EZ, BASE, CONTROL) \
    ROW(0xB231, HSCH,  S,   EZ, BASE, CONTROL) \
    ROW(0xB232, MSCH,  S,   EZ, BASE, PRIVILEGED) \
    ROW(0xB233, SSCH,  S,   EZ, BASE, CONTROL) \
    ROW(0xB234, STSCH, S,   EZ, BASE, PRIVILEGED) \
    ROW(0xB235, TSCH,  S,   EZ, BASE, CONTROL) \
    ROW(0xB236, TPI,   S,   EZ, BASE, CONTROL) \
    ROW(0xB237, SAL,   S,   EZ, BASE, PRIVILEGED) \
    ROW(0xB238, RSCH,  S,   EZ, BASE, CONTROL) \
    ROW(0xB239, STCRW, S,   EZ, BASE, PRIVILEGED) \
    ROW(0xB23A, STCPS, S,   EZ, BASE, PRIVILEGED) \
    ROW(0xB23B, RCHP,  S,   EZ, BASE, CONTROL) \
    ROW(0xB23C, SCHM,  S,   EZ, BASE, PRIVILEGED) \
    ROW(0xB25F, CHSC,  RRE, EZ, BASE, PRIVILEGED) \
    ROW(0xB274, SIGA,  S,   EZ, BASE, CONTROL) \
    ROW(0xB276, XSCH,  S,   EZ, BASE, PRIVILEGED)
/* clang-format on */

IO_ROWS(DECLARE_ROW)
