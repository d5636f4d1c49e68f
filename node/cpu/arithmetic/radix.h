/* Conversion between binary and decimal floating-point numbers. The result is exact, or ready to be rounded once. */
#pragma once

#include "node/cpu/arithmetic/binary.h"
#include "node/cpu/arithmetic/decimal.h"

/* Both take finite values other than zero. */
struct binary binary_from_decimal(struct decimal value);

/* Yields 34 digits, trailing zeros included. */
struct decimal decimal_from_binary(struct binary value);
