/* Rows for the message-security assist. See table.h. */
#pragma once

#include "config.h"
#include "node/cpu/table.h"

/* clang-format off */
#ifdef HAVE_NETTLE
#define CRYPTO_ROWS(ROW) \
    ROW(0xB91E, KMAC,  RRE, XEZ, MSA,   0) \
    ROW(0xB928, PCKMO, RRE, XEZ, MSA_3, PRIVILEGED) \
    ROW(0xB92A, KMF,   RRE, XEZ, MSA_4, 0) \
    ROW(0xB92B, KMO,   RRE, XEZ, MSA_4, 0) \
    ROW(0xB92C, PCC,   RRE, XEZ, MSA_4, 0) \
    ROW(0xB92D, KMCTR, RRF, XEZ, MSA_4, 0) \
    ROW(0xB92E, KM,    RRE, XEZ, MSA,   0) \
    ROW(0xB92F, KMC,   RRE, XEZ, MSA,   0) \
    ROW(0xB93E, KIMD,  RRE, XEZ, MSA,   0) \
    ROW(0xB93F, KLMD,  RRE, XEZ, MSA,   0)
#else
#define CRYPTO_ROWS(ROW)
#endif
/* clang-format on */

CRYPTO_ROWS(DECLARE_ROW)
