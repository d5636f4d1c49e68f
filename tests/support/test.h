/* cmocka, with the headers it expects before it. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* Opens a test function that has no use for cmocka's state. */
#define TEST(name) static void name(void **state __attribute__((unused)))
