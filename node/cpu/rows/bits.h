/* Rows of the instruction table: logic, shifts and rotations. See table.h. */
#pragma once

#include "node/cpu/table.h"

/* clang-format off */
#define BITS_ROWS(ROW) \
    ROW(0x14,   NR,      RR,      SEZ, BASE,               SETS_R1) \
    ROW(0x54,   N,       RX,      SEZ, BASE,               SETS_R1) \
    ROW(0xE354, NY,      RXY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xB980, NGR,     RRE,     Z,   BASE,               0) \
    ROW(0xE380, NG,      RXY,     Z,   BASE,               0) \
    ROW(0xB9F4, NRK,     RRF,     XZ,  Z196,               0) \
    ROW(0xB9E4, NGRK,    RRF,     Z,   Z196,               0) \
    ROW(0x94,   NI,      SI,      SEZ, BASE,               0) \
    ROW(0xEB54, NIY,     SIY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xC00A, NIHF,    RIL,     Z,   EXTENDED_IMMEDIATE, 0) \
    ROW(0xC00B, NILF,    RIL,     XZ,  EXTENDED_IMMEDIATE, 0) \
    ROW(0xA504, NIHH,    RI,      Z,   BASE,               0) \
    ROW(0xA505, NIHL,    RI,      Z,   BASE,               0) \
    ROW(0xA506, NILH,    RI,      XZ,  BASE,               0) \
    ROW(0xA507, NILL,    RI,      XZ,  BASE,               0) \
    ROW(0x16,   OR,      RR,      SEZ, BASE,               SETS_R1) \
    ROW(0x56,   O,       RX,      SEZ, BASE,               SETS_R1) \
    ROW(0xE356, OY,      RXY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xB981, OGR,     RRE,     Z,   BASE,               0) \
    ROW(0xE381, OG,      RXY,     Z,   BASE,               0) \
    ROW(0xB9F6, ORK,     RRF,     XZ,  Z196,               0) \
    ROW(0xB9E6, OGRK,    RRF,     Z,   Z196,               0) \
    ROW(0x96,   OI,      SI,      SEZ, BASE,               0) \
    ROW(0xEB56, OIY,     SIY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xC00C, OIHF,    RIL,     Z,   EXTENDED_IMMEDIATE, 0) \
    ROW(0xC00D, OILF,    RIL,     XZ,  EXTENDED_IMMEDIATE, 0) \
    ROW(0xA508, OIHH,    RI,      Z,   BASE,               0) \
    ROW(0xA509, OIHL,    RI,      Z,   BASE,               0) \
    ROW(0xA50A, OILH,    RI,      XZ,  BASE,               0) \
    ROW(0xA50B, OILL,    RI,      XZ,  BASE,               0) \
    ROW(0x17,   XR,      RR,      SEZ, BASE,               SETS_R1) \
    ROW(0x57,   X,       RX,      SEZ, BASE,               SETS_R1) \
    ROW(0xE357, XY,      RXY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xB982, XGR,     RRE,     Z,   BASE,               0) \
    ROW(0xE382, XG,      RXY,     Z,   BASE,               0) \
    ROW(0xB9F7, XRK,     RRF,     XZ,  Z196,               0) \
    ROW(0xB9E7, XGRK,    RRF,     Z,   Z196,               0) \
    ROW(0x97,   XI,      SI,      SEZ, BASE,               0) \
    ROW(0xEB57, XIY,     SIY,     XZ,  LONG_DISPLACEMENT,  0) \
    ROW(0xC006, XIHF,    RIL,     Z,   EXTENDED_IMMEDIATE, 0) \
    ROW(0xC007, XILF,    RIL,     XZ,  EXTENDED_IMMEDIATE, 0) \
    ROW(0xEC55, RISBG,   RIE_F,   Z,   GENERAL_EXTENSION,  0) \
    ROW(0xEC59, RISBGN,  RIE_F,   Z,   ZEC12,              0) \
    ROW(0xEC54, RNSBG,   RIE_F,   Z,   GENERAL_EXTENSION,  0) \
    ROW(0xEC56, ROSBG,   RIE_F,   Z,   GENERAL_EXTENSION,  0) \
    ROW(0xEC57, RXSBG,   RIE_F,   Z,   GENERAL_EXTENSION,  0) \
    ROW(0xEC5D, RISBHG,  RIE_F,   Z,   Z196,               0) \
    ROW(0xEC51, RISBLG,  RIE_F,   Z,   Z196,               0) \
    ROW(0xB983, FLOGR,   RRE,     Z,   EXTENDED_IMMEDIATE, 0) \
    ROW(0xB9E1, POPCNT,  RRE,     Z,   Z196,               0) \
    ROW(0x88,   SRL,     RS,      SEZ, BASE,               SETS_R1) \
    ROW(0x89,   SLL,     RS,      SEZ, BASE,               SETS_R1) \
    ROW(0x8A,   SRA,     RS,      SEZ, BASE,               SETS_R1) \
    ROW(0x8B,   SLA,     RS,      SEZ, BASE,               SETS_R1) \
    ROW(0x8C,   SRDL,    RS,      SEZ, BASE,               SETS_PAIR) \
    ROW(0x8D,   SLDL,    RS,      SEZ, BASE,               SETS_PAIR) \
    ROW(0x8E,   SRDA,    RS,      SEZ, BASE,               SETS_PAIR) \
    ROW(0x8F,   SLDA,    RS,      SEZ, BASE,               SETS_PAIR) \
    ROW(0xEB0A, SRAG,    RSY,     Z,   BASE,               0) \
    ROW(0xEB0B, SLAG,    RSY,     Z,   BASE,               0) \
    ROW(0xEB0C, SRLG,    RSY,     Z,   BASE,               0) \
    ROW(0xEB0D, SLLG,    RSY,     Z,   BASE,               0) \
    ROW(0xEB1C, RLLG,    RSY,     Z,   BASE,               0) \
    ROW(0xEB1D, RLL,     RSY,     XEZ, N3,                 0) \
    ROW(0xEBDC, SRAK,    RSY,     XZ,  Z196,               0) \
    ROW(0xEBDD, SLAK,    RSY,     XZ,  Z196,               0) \
    ROW(0xEBDE, SRLK,    RSY,     XZ,  Z196,               0) \
    ROW(0xEBDF, SLLK,    RSY,     XZ,  Z196,               0)
/* clang-format on */

BITS_ROWS(DECLARE_ROW)
