/* The storage keys of a pageable guest. Guest and host share a frame's key, so each has its own copy of the reference
 * and change bits: with the storage-key assist, in a status entry beside the host's page table, which also holds the
 * key while the page is out; without it, in a byte of the reference-and-change area. */
#include "node/cpu/complex_state.h"
#include "node/cpu/dat.h"
#include "node/cpu/instructions/control/authority.h"
#include "node/cpu/rows/control.h"
#include "node/cpu/sie/state.h"

enum { KEY_ASSIST = 0x80000000, BYPASS = 0x00001000 };
enum { USE_BITS = KEY_REFERENCED | KEY_CHANGED, ACCESS_BITS = KEY_ACCESS | KEY_FETCH_PROTECTED };
enum { STATUS_LOCKED = 0x80, HOST_BITS_SHIFT = 4 };

/* Host absolute addresses; NOWHERE if there is none. */
struct key_places {
    uint64_t frame, saved_key, status;
};

#define NOWHERE UINT64_MAX

/* False if only the host can find the key. */
static bool find_key(struct cpu *guest, uint64_t absolute, struct key_places *places)
{
    const struct cpu *host = guest->host;
    const bool z = host->architecture == ARCH_Z;
    const uint32_t controls = load_be32(description_of(guest, SD_KEY_CONTROLS));
    const struct translation page = dat_translate(host, host->cr[1], guest->interpretation->origin + absolute);
    *places = (struct key_places){page.large ? page.address : apply_prefix(host, page.address), NOWHERE, NOWHERE};
    if (page.exception || places->frame >= host->storage->size)
        places->frame = NOWHERE;
    if (!z && !(controls & KEY_ASSIST)) {
        places->status = sie_locate_in_space(guest, host->cr[1], (controls & 0x7FFFF000) + (absolute >> 12), true);
        return places->frame != NOWHERE;
    }
    if (controls & BYPASS)
        return places->frame != NOWHERE;
    if (page.large || (page.exception && (page.exception != PAGE_TRANSLATION || page.beyond_table)))
        return false;
    places->saved_key = apply_prefix(host, page.entry + (z ? 2048 : 1024));
    places->status = places->saved_key + 1;
    return storage_holds(host->storage, places->saved_key, 2);
}

/* Replaces the `changed` bits of the key as the guest sees it, and returns what it saw before. */
static uint8_t change_key(struct cpu *guest, const struct key_places *places, uint8_t changed, uint8_t value)
{
    struct storage *storage = guest->storage;
    _Atomic uint8_t *real = places->frame == NOWHERE ? NULL : storage_key(storage, places->frame);
    uint8_t none = 0, *status = places->status == NOWHERE ? &none : storage->bytes + places->status;
    const uint8_t kept_use = places->status == NOWHERE ? USE_BITS : 0;
    const uint8_t stored = !real     ? storage->bytes[places->saved_key] & ACCESS_BITS
                           : changed ? atomic_fetch_and(real, ~USE_BITS)
                                     : *real;
    const uint8_t old = (stored & (ACCESS_BITS | USE_BITS)) | (*status & USE_BITS),
                  new = (old & ~changed) | (value & changed);
    if (!changed)
        return old;
    *status = (uint8_t)((*status & ~USE_BITS) | (new &USE_BITS) | (stored & USE_BITS) << HOST_BITS_SHIFT);
    if (real) {
        atomic_fetch_and(real, ~ACCESS_BITS | new);
        atomic_fetch_or(real, new &(ACCESS_BITS | kept_use));
    }
    if (places->saved_key != NOWHERE && (changed & ACCESS_BITS))
        storage->bytes[places->saved_key] = (storage->bytes[places->saved_key] & ~ACCESS_BITS) | (new &ACCESS_BITS);
    return old;
}

bool interpret_key_instruction(struct cpu *guest, const struct instruction *row, const struct insn *insn)
{
    struct cpu *const cpu = guest;
    const bool small = row->run == run_ISK || row->run == run_SSK;
    const uint64_t real = row->run == run_RRB ? based_address(cpu, insn)
                          : small             ? aligned(cpu, R2, 16) & 0xFFFFFF
                                              : gr_address(cpu, insn->r2);
    const uint64_t absolute = apply_prefix(cpu, real) & ~UINT64_C(0xFFF);
    require(cpu, absolute <= guest->interpretation->last_address, ADDRESSING);
    struct key_places places;
    if (!find_key(guest, absolute, &places))
        return false;
    uint8_t *status = places.status == NOWHERE ? NULL : cpu->storage->bytes + places.status;
    if (status && (__atomic_fetch_or(status, STATUS_LOCKED, __ATOMIC_ACQUIRE) & STATUS_LOCKED))
        return false;

    const bool inserts = row->run == run_ISK || row->run == run_ISKE,
               sets = row->run == run_SSK || row->run == run_SSKE;
    const uint8_t old = change_key(guest, &places,
                                   inserts ? 0
                                   : sets  ? ACCESS_BITS | USE_BITS
                                           : KEY_REFERENCED,
                                   sets ? (uint8_t)R1 : 0);
    if (status) {
        __atomic_fetch_and(status, (uint8_t)~STATUS_LOCKED, __ATOMIC_RELEASE);
        storage_note_change(cpu->storage, places.status, 1);
    }
    if (inserts)
        G1 = (G1 & ~UINT64_C(0xFF)) | (small && cpu->basic_control ? old & ACCESS_BITS : old);
    else
        purge_all_tlbs(cpu);
    if (!inserts && !sets)
        cpu->cc = (old & USE_BITS) >> 1;
    return true;
}
