#include "base/parse.h"
#include "tests/support/test.h"

TEST(a_leading_zero_is_still_decimal)
{
    uint64_t value = 0;
    assert_true(parse_decimal("05000", 1, 65535, &value));
    assert_int_equal(value, 5000);
}

TEST(anything_but_digits_in_range_is_refused)
{
    static const char *const bad[] = {"", " 1", "1 ", "-1", "+1", "0x1", "0", "101", "99999999999999999999999"};
    uint64_t value = 7;
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(parse_decimal(bad[i], 1, 100, &value));
    assert_false(parse_hex("10000", 0xFFFF, &value));
    assert_int_equal(value, 7);
}

TEST(an_option_matches_its_whole_name_in_any_case)
{
    assert_string_equal(parse_option("COMP=3", "comp"), "3");
    assert_null(parse_option("compress=3", "comp"));
    assert_null(parse_option("comp", "comp"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_leading_zero_is_still_decimal),
        cmocka_unit_test(anything_but_digits_in_range_is_refused),
        cmocka_unit_test(an_option_matches_its_whole_name_in_any_case),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
