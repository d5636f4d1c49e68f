/* Channel reports: how a running guest learns that a device has come or gone. */
#include "node/channel/css.h"
#include "node/channel/subchannel.h"

enum report_bit {
    REPORT_SOLICITED = 0x40000000,
    REPORT_OVERFLOW = 0x20000000,
    REPORT_CHAINED = 0x10000000,
    REPORT_FROM_SUBCHANNEL = 0x03000000,
    REPORT_FROM_PATH = 0x04000000,
    REPORT_ANCILLARY = 0x00800000,
    REPORT_INITIALIZED = 0x00020000,
    REPORT_PARAMETERS_INITIALIZED = 0x00040000,
};

static void report(struct channels *channels, const uint32_t *words, uint32_t count)
{
    if (channels->s370)
        return;
    if (channels->report_count + count > REPORTS_MOST) {
        channels->reports[channels->report_count - 1] |= REPORT_OVERFLOW;
        return;
    }
    memcpy(channels->reports + channels->report_count, words, count * sizeof *words);
    channels->report_count += count;
    channels->reports_are_new = channels->announce_report = true;
}

/* Beyond the first subsystem, a second word says which one the subchannel is in. */
void report_subchannel_change(const struct subchannel *subchannel)
{
    const uint32_t kind = REPORT_FROM_SUBCHANNEL | REPORT_ANCILLARY | REPORT_PARAMETERS_INITIALIZED;
    const uint32_t words[] = {kind | subchannel->index | (subchannel->subsystem ? REPORT_CHAINED : 0),
                              kind | subchannel->subsystem << 4};
    report(subchannel->channels, words, subchannel->subsystem ? 2 : 1);
}

void report_path_reset(struct channels *channels, uint8_t path)
{
    const uint32_t word = REPORT_SOLICITED | REPORT_FROM_PATH | REPORT_INITIALIZED | path;
    report(channels, &word, 1);
}

uint32_t css_take_report(struct channels *channels)
{
    uint32_t word = 0;
    channels_lock(channels);
    if (channels->report_count) {
        word = channels->reports[0];
        memmove(channels->reports, channels->reports + 1, --channels->report_count * sizeof word);
    }
    channels_unlock(channels);
    return word;
}

bool css_take_report_notice(struct channels *channels)
{
    channels_lock(channels);
    const bool are_new = channels->reports_are_new;
    channels->reports_are_new = false;
    channels_unlock(channels);
    return are_new;
}
