/* A guest's storage, which is the host's own or lies in its primary space. */
#include "node/cpu/dat.h"
#include "node/cpu/instruction.h"
#include "node/cpu/protection.h"
#include "node/cpu/sie/state.h"

enum { HOST_TAKES_PROTECTION = 0x02 };

/* Leaves the guest before its running instruction, for the host to take an access exception. */
static _Noreturn void fault_host(const struct cpu *guest, enum exception code, struct address_space space,
                                 uint64_t address, bool store)
{
    struct cpu *same = guest->host->guest;
    struct interpretation *state = same->interpretation;
    /* Unless the host has asked for its own interruption, its protection is intercepted as if it were the guest's. */
    if (code == PROTECTION &&
        !(guest->host->architecture == ARCH_Z && (description_of(guest, SD_KEY_CONTROLS)[1] & HOST_TAKES_PROTECTION))) {
        state->diverted = true;
        access_exception(same, &space, address - state->origin, store,
                         (struct location){.exception = code, .cause = CAUSE_DAT});
    }
    same->psw.address = own_address(same);
    state->host_exception = code;
    state->faulting_space = space;
    state->faulting_address = address;
    state->faulting_store = store;
    leave_guest(same, NOT_INTERCEPTED);
}

static uint64_t translate_for_host(const struct cpu *guest, struct address_space space, uint64_t address, bool store)
{
    const struct cpu *host = guest->host;
    const struct translation found = dat_translate(host, space.designation, address);
    const uint64_t absolute = found.large ? found.address : apply_prefix(host, found.address);
    const enum exception exception = found.exception                   ? found.exception
                                     : store && found.read_only        ? PROTECTION
                                     : absolute >= host->storage->size ? ADDRESSING
                                                                       : NO_EXCEPTION;
    if (exception)
        fault_host(guest, exception, space, address, store);
    return absolute;
}

bool sie_locate(const struct cpu *guest, uint64_t *absolute, bool store)
{
    const struct interpretation *state = guest->interpretation;
    if (*absolute > state->last_address)
        return false;
    if (!state->preferred)
        *absolute =
            translate_for_host(guest, virtual_space(guest->host, MODE_PRIMARY), state->origin + *absolute, store);
    return *absolute < guest->storage->size;
}

uint64_t sie_locate_in_space(const struct cpu *guest, uint64_t designation, uint64_t address, bool store)
{
    return translate_for_host(guest, designated_space(guest->host, designation, MODE_ACCESS_REGISTER), address, store);
}

enum exception sie_find_data_space(const struct cpu *guest, uint32_t r, struct address_space *space)
{
    const struct cpu *host = guest->host;
    const uint16_t eax = (uint16_t)(host->cr[8] >> 16);
    struct aste aste;
    bool fetch_only = false;
    const enum exception exception =
        guest->ar[r] == 1 ? ALET_SPECIFICATION : translate_alet(host, guest->ar[r], &eax, &aste, &fetch_only);
    if (exception)
        return exception;
    *space = designated_space(guest, aste_designation(host, &aste), MODE_ACCESS_REGISTER);
    space->traits |= SPACE_OF_HOST | (fetch_only ? SPACE_FETCH_ONLY : 0);
    space->access_register = (uint8_t)r;
    return NO_EXCEPTION;
}

uint64_t sie_low_address(const struct cpu *guest, uint32_t address)
{
    enum { FIRST_PARAMETER = 0x80, PARAMETERS_END = 0xB8, PAGE = 4096 };
    const struct interpretation *state = guest->interpretation;
    if (state->diverted && address >= FIRST_PARAMETER && address < PARAMETERS_END)
        return state->description + SD_PARAMETERS + (address - FIRST_PARAMETER);
    return state->low_pages[address / PAGE] + address % PAGE;
}
