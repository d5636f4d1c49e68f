#include "node/cpu/checks.h"

#include "node/cpu/access.h"
#include "node/cpu/complex_state.h"
#include "node/cpu/interruptions.h"

enum { LOW_MACHINE_CHECK_CODE = 0xE8 };

/* Nothing is really lost, so all that is saved is marked valid. */
#define VALID_IN_S370 UINT64_C(0x00000F1D00030000)
#define VALID_LATER UINT64_C(0x00000F1D40330000)

#define EXIGENT (BIT(CHECK_SYSTEM_DAMAGE) | BIT(CHECK_PROCESSING_DAMAGE))

static uint64_t enabled_conditions(const struct cpu *cpu)
{
    static const struct {
        enum machine_check condition;
        uint64_t subclass; /* in control register 14 */
    } repressible[] = {{CHECK_RECOVERY, BIT(36)},
                       {CHECK_DEGRADATION, BIT(37)},
                       {CHECK_EXTERNAL_DAMAGE, BIT(38)},
                       {CHECK_WARNING, BIT(39)}};
    uint64_t enabled = EXIGENT;
    for (size_t i = 0; i < COUNT_OF(repressible); i++)
        enabled |= cpu->cr[14] & repressible[i].subclass ? BIT(repressible[i].condition) : 0;
    return cpu->psw.mask & PSW_MACHINE_CHECK ? cpu->machine_checks & enabled : 0;
}

uint32_t enabled_damage_signal(const struct cpu *cpu)
{
    return enabled_conditions(cpu) ? SIGNAL_DAMAGE : 0;
}

void interrupt_machine_check(struct cpu *cpu, uint64_t conditions)
{
    cpu_save_registers(cpu);
    store_be64(low_storage_to_change(cpu, LOW_MACHINE_CHECK_CODE, 8),
               conditions | (cpu->architecture == ARCH_S370 ? VALID_IN_S370 : VALID_LATER));
    interrupt(cpu, INTERRUPTION_MACHINE_CHECK, 0, 0);
}

bool take_damage(struct cpu *cpu)
{
    const uint64_t conditions = enabled_conditions(cpu);
    cpu->machine_checks &= ~conditions;
    if (!cpu->machine_checks)
        cpu_clear_signals(cpu, SIGNAL_DAMAGE);
    if (conditions)
        interrupt_machine_check(cpu, conditions);
    return conditions != 0;
}

bool cpu_raise_machine_check(struct cpu *cpu, enum machine_check condition)
{
    if ((BIT(condition) & EXIGENT) && !(cpu->psw.mask & PSW_MACHINE_CHECK)) {
        cpu_stop(cpu);
        return false;
    }
    cpu->machine_checks |= BIT(condition);
    cpu->signals |= SIGNAL_DAMAGE;
    psw_changed(cpu);
    return true;
}
