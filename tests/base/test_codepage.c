#include <stdlib.h>

#include "base/alloc.h"
#include "base/codepage.h"
#include "tests/support/test.h"

static struct codepage load(const char *name)
{
    struct codepage page;
    struct error error;
    if (!codepage_load(&page, name, &error))
        fail_msg("%s", error.text);
    return page;
}

/* The expected bytes are what Hercules 3.13 gives for the characters that move between pages. */
TEST(variant_characters_land_where_hercules_puts_them)
{
    static const char *const cases[][2] = {
        {"default", "\xAD\xBD\x6A\x5F\x5A"},   {"819/037", "\xBA\xBB\x4F\xB0\x5A"},
        {"819/037v2", "\xAD\xBD\x4F\xB0\x5A"}, {"819/1047", "\xAD\xBD\x4F\x5F\x5A"},
        {"437/500", "\x4A\x5A\xBB\x5F\x4F"},   {"UTF8/EBCDIC-CP-NL", "\xBA\xBB\x4F\xB0\x5A"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct codepage page = load(cases[i][0]);
        uint8_t guest[5];
        codepage_to_guest(&page, guest, "[]|^!", sizeof guest);
        assert_memory_equal(guest, cases[i][1], sizeof guest);
    }
}

TEST(every_named_page_brings_host_bytes_back_unchanged)
{
    char *names = alloc_string(codepage_names()), *rest = names;
    for (const char *name; (name = strsep(&rest, " "));) {
        const struct codepage page = load(name);
        for (int byte = 0; byte < 128 + 128 * (strcmp(name, "default") != 0); byte++)
            assert_int_equal(page.to_host[page.to_guest[byte]], byte);
    }
    free(names);
}

TEST(text_is_read_as_utf8_or_else_as_the_host_page)
{
    const struct codepage page = load("819/037");
    uint8_t field[4];
    assert_true(codepage_fill_field(&page, "A\xC2\xAC\xC2\xA2", field, sizeof field));
    assert_memory_equal(field, "\xC1\x5F\x4A\x40", sizeof field);
    assert_true(codepage_fill_field(&page, "A\xAC\xA2", field, sizeof field));
    assert_memory_equal(field, "\xC1\x5F\x4A\x40", sizeof field);
    assert_false(codepage_fill_field(&page, "ABCDE", field, sizeof field));
}

TEST(control_characters_never_reach_the_screen)
{
    const struct codepage page = load("1252/1140");
    const uint8_t guest[] = {0xC1, 0x27, 0x9F, 0x4A, 0x15, 0x40};
    char *text = codepage_decode(&page, (struct span){guest, sizeof guest}, '?'), field[sizeof guest + 1];
    assert_string_equal(text, "A?\xE2\x82\xAC\xC2\xA2? ");
    assert_string_equal(codepage_read_field(&page, field, guest, sizeof guest), "A....");
    free(text);
}

TEST(a_bad_name_leaves_the_page_alone)
{
    static const char *const bad[] = {"", "819", "819/", "819/9999", "1047/819"};
    struct codepage page = load("819/500");
    struct error error;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(codepage_load(&page, bad[i], &error));
    assert_string_equal(page.name, "819/500");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(variant_characters_land_where_hercules_puts_them),
        cmocka_unit_test(every_named_page_brings_host_bytes_back_unchanged),
        cmocka_unit_test(text_is_read_as_utf8_or_else_as_the_host_page),
        cmocka_unit_test(control_characters_never_reach_the_screen),
        cmocka_unit_test(a_bad_name_leaves_the_page_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
