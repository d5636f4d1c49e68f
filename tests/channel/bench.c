#include "tests/channel/bench.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "node/channel/interruption.h"

static enum command_progress execute(struct device *device, struct command *command)
{
    struct puppet *puppet = (struct puppet *)device;
    puppet->commands += !command->repeated;
    switch (command->code) {
    case WRITE:
        puppet->length = command_take(command, puppet->record, puppet->length);
        return command_end(command, 0);
    case READ:
    case READ_BACKWARD:
        command_give(command, puppet->record, puppet->length);
        return command_end(command, 0);
    case SEARCH:
        command->any_length = true;
        return command_end(command, --puppet->searches ? 0 : UNIT_STATUS_MODIFIER);
    case SLOW:
        return atomic_exchange(&puppet->released, false) ? command_end_immediate(command) : COMMAND_WAITING;
    case THREADED:
        return command->may_block ? command_end_immediate(command) : COMMAND_NEEDS_THREAD;
    case HALF_DONE:
        command->immediate = true;
        command->status = UNIT_CHANNEL_END;
        return COMMAND_DONE;
    case FORESEE:
        puppet->forecast_count = command->transfer->forecast(command, puppet->forecast, sizeof puppet->forecast);
        return command_end(command, UNIT_EXCEPTION);
    case NOP:
        return command_end_immediate(command);
    default:
        return command_fail(device, command, SENSE_COMMAND_REJECT);
    }
}

static enum command_progress finish(struct device *device, struct command *command)
{
    (void)command;
    struct puppet *puppet = (struct puppet *)device;
    if (puppet->slow_finish && !atomic_exchange(&puppet->released, false))
        return COMMAND_WAITING;
    puppet->finishes++;
    return COMMAND_DONE;
}

static void halt(struct device *device)
{
    ((struct puppet *)device)->halts++;
}

static void reset(struct device *device)
{
    ((struct puppet *)device)->resets++;
}

static void count(void *counter)
{
    ++*(_Atomic unsigned *)counter;
}

struct callback bench_counter(_Atomic unsigned *counter)
{
    return (struct callback){count, counter};
}

static struct bench *create(enum architecture architecture)
{
    static const struct device_ops ops = {.execute = execute, .finish = finish, .halt = halt, .reset = reset};
    static const uint16_t numbers[PUPPETS] = {0x190, 0x191, 0x19F, 0x00C};
    static const enum device_class classes[PUPPETS] = {DEVICE_DISK, DEVICE_DISK, DEVICE_CONSOLE, DEVICE_READER};
    struct bench *bench = NEW(struct bench);
    struct error error;
    bench->storage = storage_create(STORAGE_SIZE, &error);
    bench->workers = workers_create();
    bench->channels =
        channels_create(bench->storage, bench->workers, architecture, bench_counter(&bench->announcements));
    channels_on_report(bench->channels, bench_counter(&bench->reports));
    bench->next_ccw = PROGRAM;
    for (size_t i = 0; i < PUPPETS; i++) {
        struct puppet *puppet = &bench->puppets[i];
        puppet->device = (struct device){.ops = &ops, .class = classes[i], .number = numbers[i], .sense_length = 4};
        puppet->length = 80;
        for (size_t at = 0; at < RECORD_MOST; at++)
            puppet->record[at] = (uint8_t)(1 + at % 251);
        assert_true(channels_attach(bench->channels, &puppet->device, &error));
    }
    channels_reset(bench->channels, bench->storage, architecture);
    return bench;
}

int bench_s370(void **state)
{
    *state = create(ARCH_S370);
    return 0;
}

int bench_css(void **state)
{
    *state = create(ARCH_Z);
    for (uint32_t i = 0; i < PUPPETS; i++)
        modify(*state, FIRST_ID + i, 5, 0x80);
    return 0;
}

int bench_end(void **state)
{
    struct bench *bench = *state;
    for (size_t i = 0; i < PUPPETS; i++)
        if (bench->puppets[i].device.port)
            channels_detach(bench->channels, &bench->puppets[i].device);
    workers_destroy(bench->workers);
    channels_destroy(bench->channels);
    storage_destroy(bench->storage);
    free(bench);
    return 0;
}

void ccw(struct bench *bench, uint8_t code, uint32_t address, uint8_t flags, uint16_t count)
{
    const uint64_t format0 = (uint64_t)address << 32 | (uint32_t)flags << 24 | count;
    const uint64_t format1 = (uint64_t)flags << 48 | (uint64_t)count << 32 | address;
    store_be64(bench->storage->bytes + bench->next_ccw, (uint64_t)code << 56 | (bench->format1 ? format1 : format0));
    bench->next_ccw += 8;
}

void puppet_release(struct puppet *puppet)
{
    puppet->released = true;
    device_wake(&puppet->device);
}

void await_pending(struct bench *bench, uint32_t set)
{
    for (int waited = 0; !channels_pending_classes(bench->channels, set); waited++) {
        assert_true(waited < 60000);
        usleep(1000);
    }
}

uint8_t start(struct bench *bench, uint32_t id, uint32_t orb_bits)
{
    uint8_t orb[ORB_SIZE];
    store_be32(orb, 0xC0FFEE);
    store_be32(orb + 4, orb_bits | ORB_PATHS | (bench->format1 ? ORB_FORMAT1 : 0));
    store_be32(orb + 8, PROGRAM);
    bench->next_ccw = PROGRAM;
    assert_true(css_orb_is_valid(orb));
    return css_start(bench->channels, id, orb);
}

struct scsw test(struct bench *bench, uint32_t id, uint8_t expected_cc)
{
    uint8_t irb[IRB_SIZE];
    assert_int_equal(css_test(bench->channels, id, irb), expected_cc);
    return (struct scsw){load_be16(irb), load_be16(irb + 2), load_be32(irb + 4), load_be16(irb + 8),
                         load_be16(irb + 10)};
}

void modify(struct bench *bench, uint32_t id, size_t offset, uint8_t bits)
{
    uint8_t schib[SCHIB_SIZE];
    assert_int_equal(css_store(bench->channels, id, schib), 0);
    schib[offset] |= bits;
    assert_true(css_schib_is_valid(schib));
    assert_int_equal(css_modify(bench->channels, id, schib), 0);
}
