/* PERFORM TIMING FACILITY FUNCTION. A change takes effect at once, so the newer episode is always the current one. */
#include "node/cpu/complex_state.h"
#include "node/cpu/instruction.h"
#include "node/cpu/rows/control.h"
#include "node/cpu/timers.h"

enum timing_function {
    QUERY_FUNCTIONS = 0x00,
    QUERY_OFFSET = 0x01,
    QUERY_STEERING = 0x02,
    QUERY_PHYSICAL_CLOCK = 0x03,
    ADJUST_OFFSET = 0x40,
    SET_OFFSET = 0x41,
    SET_FINE_RATE = 0x42,
    SET_GROSS_RATE = 0x43,
};

enum { EPISODE_SIZE = 24, BLOCK_REGISTER = 1 };

static void put_episode(uint8_t *to, const struct steering_episode *episode)
{
    store_be64(to, episode->start);
    store_be64(to + 8, episode->base);
    store_be32(to + 16, episode->fine);
    store_be32(to + 20, episode->gross);
}

static void query(struct cpu *cpu, enum timing_function function)
{
    static const uint32_t lengths[] = {16, 32, 8 + 2 * EPISODE_SIZE, 8};
    const struct steering *steering = &cpu->complex->steering;
    const uint64_t physical = tod_physical(cpu->complex);
    uint8_t block[8 + 2 * EPISODE_SIZE] = {0};
    if (function == QUERY_FUNCTIONS)
        block[QUERY_FUNCTIONS / 8] = block[ADJUST_OFFSET / 8] = 0xF0;
    else
        store_be64(block, physical);
    if (function == QUERY_OFFSET) { /* there is no epoch difference, so the logical offset is the same */
        store_be64(block + 8, steering_offset(steering, physical));
        memcpy(block + 16, block + 8, 8);
    } else if (function == QUERY_STEERING) {
        put_episode(block + 8, &steering->old);
        put_episode(block + 8 + EPISODE_SIZE, &steering->current);
    }
    store_bytes(cpu, gr_address(cpu, BLOCK_REGISTER), block, lengths[function], BLOCK_REGISTER);
}

static void steer(struct cpu *cpu, enum timing_function function)
{
    const uint64_t address = gr_address(cpu, BLOCK_REGISTER), value = function >= SET_FINE_RATE
                                                                          ? fetch32(cpu, address, BLOCK_REGISTER)
                                                                          : fetch64(cpu, address, BLOCK_REGISTER);
    struct complex *complex = cpu->complex;
    struct steering *steering = &complex->steering;
    const struct steering_episode *was = &steering->current;
    complex_pause(complex);
    const uint64_t physical = tod_physical(complex), offset = steering_offset(steering, physical);
    steering_set(&steering->old, was->start, was->base, was->fine, was->gross);
    steering_set(&steering->current, physical,
                 function == SET_OFFSET      ? value
                 : function == ADJUST_OFFSET ? offset + value
                                             : offset,
                 function == SET_FINE_RATE ? (uint32_t)value : was->fine,
                 function == SET_GROSS_RATE ? (uint32_t)value : was->gross);
    if (function <= SET_OFFSET) /* the clock may have stepped back */
        complex->last_tod = complex_tod(complex) - 1;
    complex_resume(complex);
    timers_poll(cpu);
}

INSTRUCTION(PTFF)
{
    const enum timing_function function = (enum timing_function)(cpu->gr[0] & 0x7F);
    require(cpu, !(cpu->gr[0] & 0x80), SPECIFICATION);
    require(cpu, function < ADJUST_OFFSET || !problem_state(cpu), PRIVILEGED_OPERATION);
    if (function % ADJUST_OFFSET > QUERY_PHYSICAL_CLOCK) {
        cpu->cc = 3;
        return;
    }
    (function < ADJUST_OFFSET ? query : steer)(cpu, function);
    cpu->cc = 0;
}
