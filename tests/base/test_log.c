#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "tests/support/test.h"

enum { FLOOD = 100000, THREADS = 4, LINES_EACH = 5000 };

static FILE *start_log(void)
{
    FILE *output = tmpfile();
    log_set_output(LOG_STANDARD_OUTPUT, fileno(output));
    log_start();
    return output;
}

static void stop_log(FILE *output)
{
    log_stop();
    rewind(output);
}

TEST(a_flood_of_errors_is_counted_and_none_goes_missing)
{
    FILE *output = start_log();
    for (int i = 0; i < FLOOD; i++) {
        log_message("HPX9998E", "first");
        log_message("HPX9999E", "second");
    }
    stop_log(output);
    unsigned long lines = 0, messages = 0;
    for (char line[200]; fgets(line, sizeof line, output); lines++)
        messages += strncmp(line, "HPX0001I repeated ", 18) == 0 ? strtoul(line + 18, NULL, 10) : 1;
    assert_int_equal(messages, 2 * FLOOD);
    assert_in_range(lines, 2, 300);
    fclose(output);
}

static void *write_numbers(void *context)
{
    for (int i = 0; i < LINES_EACH; i++)
        log_message(NULL, "%d %d", *(int *)context, i);
    return NULL;
}

TEST(threads_lose_no_line_and_keep_their_order)
{
    FILE *output = start_log();
    pthread_t threads[THREADS];
    int names[THREADS], next[THREADS] = {0};
    for (int i = 0; i < THREADS; i++) {
        names[i] = i;
        pthread_create(&threads[i], NULL, write_numbers, &names[i]);
    }
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    stop_log(output);
    for (char line[200], *rest; fgets(line, sizeof line, output);) {
        const long name = strtol(line, &rest, 10);
        assert_int_equal(strtol(rest, NULL, 10), next[name]++);
    }
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(next[i], LINES_EACH);
    fclose(output);
}

TEST(traces_and_answers_are_never_withheld)
{
    FILE *output = start_log();
    const uint64_t first = log_next_number();
    struct log_capture capture = {0};
    for (int i = 0; i < 500; i++)
        log_trace("HPX9999I", "same");
    log_capture_begin(&capture);
    for (int i = 0; i < 500; i++)
        log_message("HPX9999I", "a\nb");
    log_capture_end(&capture);
    assert_int_equal(log_next_number() - first, 1500);
    assert_int_equal(capture.length, 500 * strlen("HPX9999I a\nHPX9999I b\n"));
    free(capture.text);
    stop_log(output);
    fclose(output);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flood_of_errors_is_counted_and_none_goes_missing),
        cmocka_unit_test(threads_lose_no_line_and_keep_their_order),
        cmocka_unit_test(traces_and_answers_are_never_withheld),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
