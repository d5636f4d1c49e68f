/* The time-of-day clock. */
#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "node/operator/groups.h"

enum { USUAL_EPOCH = 1900, YEARS_MOST = 142, TOD_SHIFT = 12 };

struct clocks {
    int epoch, years, zone_minutes;
};

static void *create(struct desk *desk)
{
    (void)desk;
    struct clocks *clocks = NEW(struct clocks);
    clocks->epoch = USUAL_EPOCH;
    return clocks;
}

static int64_t year_start(int year)
{
    return timegm(&(struct tm){.tm_year = year - 1900, .tm_mday = 1});
}

static void apply(const struct call *call)
{
    const struct clocks *clocks = call->state;
    /* The same day of a year so many away, which leap days would otherwise shift. */
    const time_t now = time(NULL);
    struct tm today;
    gmtime_r(&now, &today);
    const int year = today.tm_year + 1900;
    complex_set_tod_offset(call->machine->complex, year_start(year + clocks->years) - year_start(year) +
                                                       year_start(USUAL_EPOCH) - year_start(clocks->epoch) +
                                                       clocks->zone_minutes * INT64_C(60));
}

static bool parse_signed(const char *text, uint64_t most, int *value)
{
    uint64_t size;
    if (!parse_decimal(text + (*text == '+' || *text == '-'), 0, most, &size))
        return false;
    *value = *text == '-' ? -(int)size : (int)size;
    return true;
}

static bool parse_years(struct call *call, size_t operand, int *years)
{
    return parse_signed(call->operands[operand], YEARS_MOST, years) ||
           FAIL(call->error, "%s is not an offset in years; write from -%d to +%d", call->operands[operand], YEARS_MOST,
                YEARS_MOST);
}

static bool set_epoch(struct call *call)
{
    struct clocks *clocks = call->state;
    if (call->count) {
        uint64_t epoch;
        if (!call_decimal(call, 0, 1801, 2099, &epoch) || (call->count > 1 && !parse_years(call, 1, &clocks->years)))
            return false;
        clocks->epoch = (int)epoch;
        apply(call);
    }
    return call_show(call, "%d", clocks->epoch);
}

static bool set_years(struct call *call)
{
    struct clocks *clocks = call->state;
    if (call->count && !parse_years(call, 0, &clocks->years))
        return false;
    if (call->count)
        apply(call);
    return call_show(call, "%+d", clocks->years);
}

static bool set_zone(struct call *call)
{
    struct clocks *clocks = call->state;
    if (call->count) {
        int zone;
        if (!parse_signed(call->operands[0], 2359, &zone) || abs(zone) % 100 > 59)
            return FAIL(call->error, "%s is not a time zone; write a sign, hours and minutes, like -0500",
                        call->operands[0]);
        clocks->zone_minutes = zone / 100 * 60 + zone % 100;
        apply(call);
    }
    return call_show(call, "%+05d", clocks->zone_minutes / 60 * 100 + clocks->zone_minutes % 60);
}

static void show_time(const char *name, uint64_t tod)
{
    const uint64_t microseconds = tod >> TOD_SHIFT;
    const time_t seconds = (time_t)(microseconds / 1000000) + year_start(USUAL_EPOCH);
    struct tm parts;
    char text[32];
    strftime(text, sizeof text, "%Y.%j %H:%M:%S", gmtime_r(&seconds, &parts));
    log_message("HHC02274I", "%s = %016" PRIX64 "    %s.%06" PRIu64, name, tod, text, microseconds % 1000000);
}

static bool show_clocks(struct call *call)
{
    struct cpu *cpu = call_cpu(call);
    if (!cpu)
        return false;
    show_time("tod", complex_tod(call->machine->complex));
    show_time("ckc", cpu->timers.comparator);
    log_message("HHC02274I", "cpt = %016" PRIX64, cpu_timer_read(cpu));
    if (cpu->architecture == ARCH_S370)
        log_message("HHC02274I", "itm = %08X", load_be32(cpu->storage->bytes + cpu->prefix + 80));
    return true;
}

static const struct verb verbs[] = {
    {"sysepoch", set_epoch, 0, 2, VERB_STATEMENT, "[YEAR [YEARS]]", "Set the year at which the TOD clock was zero",
     NULL, 0},
    {"yroffset", set_years, 0, 1, VERB_STATEMENT, "[YEARS]", "Move the guest's date by whole years", NULL, 0},
    {"tzoffset", set_zone, 0, 1, VERB_STATEMENT, "[+HHMM|-HHMM]", "Move the TOD clock away from UTC", NULL, 0},
    {"clocks", show_clocks, 0, 0, VERB_GUEST | VERB_PAUSED, "", "Show the TOD clock and the CPU's timers", NULL, 0},
};

const struct verb_group clocks_verbs = {"Clocks", verbs, COUNT_OF(verbs), .create = create};
