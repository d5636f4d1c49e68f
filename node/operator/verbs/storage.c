/* Display and alter of storage, and copying it to and from files. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/codepage.h"
#include "base/parse.h"
#include "node/cpu/table.h"
#include "node/operator/display.h"
#include "node/operator/groups.h"
#include "node/operator/range.h"

enum { USUAL_LENGTH = 64, DISPLAY_MOST = 1 << 16, CARD = 80 };

/* Steps past a leading P, S, H, R or V operand, which says what kind of address follows. */
static struct address_kind take_space(struct call *call, const struct cpu *cpu)
{
    const char letter = (char)call->verb->variant;
    if (letter == 'A' || letter == 'R')
        return (struct address_kind){.letter = letter};
    struct address_kind space = letter == 'V' ? operand_space(cpu) : instruction_space(cpu);
    space.letter = letter == 'V' ? 'V' : space.letter;
    const int choice = call->count > 1 ? choice_index(call->operands[0], "P V S H R") : -1;
    if (choice < 0)
        return space;
    call->operands++;
    call->count--;
    if (choice == 4)
        return (struct address_kind){.letter = 'R'};
    return (struct address_kind){'V', true, choice == 1 ? space.mode : (enum translation_mode)choice, 0};
}

/* What follows the = : quoted text, or pairs of hexadecimal digits with any blanks or commas between them. */
static bool parse_content(const struct call *call, uint8_t *content, size_t *length)
{
    const char *text = strchr(call->text, '=') + 1;
    *length = 0;
    if (*text == '"' || *text == '\'') {
        for (const char *letter = text + 1; *letter && *letter != *text; letter++)
            content[(*length)++] = call->machine->services.codepage->to_guest[(uint8_t)*letter];
        return *length;
    }
    for (; *(text += strspn(text, " \t,")) && *text != '#'; text += 2) {
        uint64_t byte;
        if (!text[1] || !parse_hex((char[]){text[0], text[1], '\0'}, UINT8_MAX, &byte))
            return false;
        content[(*length)++] = (uint8_t)byte;
    }
    return *length;
}

/* A guest's paging must learn of the change, but a test that is being set up expects its keys as it left them. */
static void poke(struct machine *machine, uint64_t absolute, uint8_t byte)
{
    const uint8_t key = *storage_key(machine->storage, absolute);
    storage_write(machine->storage, absolute, &byte, 1);
    if (!machine->load.loaded)
        *storage_key(machine->storage, absolute) = key;
}

static bool alter(struct call *call, struct cpu *cpu, struct address_kind space)
{
    char *place = alloc_format("%.*s", (int)strcspn(call->operands[0], "="), call->operands[0]);
    uint8_t *content = alloc_bytes(strlen(call->text));
    uint64_t address, absolute;
    size_t length = 0;
    bool good =
        (parse_hex(place, UINT64_MAX, &address) && parse_content(call, content, &length)) ||
        FAIL(call->error, "nothing was changed; write ADDRESS=, then pairs of hexadecimal digits or quoted text");
    for (int pass = 0; pass < 2; pass++) { /* all of it or none */
        for (size_t i = 0; good && i < length; i++) {
            const enum exception failure = locate_address(cpu, space, address + i, &absolute);
            good = !failure || unreachable(space, address + i, failure, call->error);
            if (good && pass)
                poke(call->machine, absolute, content[i]);
        }
    }
    free(place);
    free(content);
    return good && display_storage(cpu, space, address, length, call->error);
}

static bool list_instructions(struct cpu *cpu, struct address_kind space, uint64_t address, uint64_t length,
                              struct error *error)
{
    for (uint64_t done = 0; done < length;) {
        uint8_t bytes[6] = {0};
        uint64_t absolute;
        const size_t got = peek_storage(cpu, space, address + done, bytes, sizeof bytes);
        if (got < instruction_length(bytes[0]))
            return unreachable(space, address + done + got, locate_address(cpu, space, address + done + got, &absolute),
                               error);
        log_message("HHC02289I", "%c:%016" PRIX64 "  %s", space.letter, address + done,
                    instruction_as_text(cpu, bytes).text);
        done += instruction_length(bytes[0]);
    }
    return true;
}

static bool examine(struct call *call)
{
    struct cpu *cpu = call_cpu(call);
    if (!cpu)
        return false;
    const bool instructions = call->verb->variant == 'U';
    const struct address_kind space = take_space(call, cpu);
    if (!instructions && strchr(call->operands[0], '='))
        return alter(call, cpu, space);
    struct range range;
    if (call->count > 1)
        return call_misused(call);
    if (!parse_range(call->operands[0], USUAL_LENGTH, &range, call->error))
        return false;
    const uint64_t length = min_size(range.last - range.first, DISPLAY_MOST - 1) + 1;
    return (instructions ? list_instructions : display_storage)(cpu, space, range.first, length, call->error);
}

static bool load_core(struct call *call)
{
    uint64_t address = 0, length;
    if ((call->count > 1 && !call_hex(call, 1, UINT64_MAX, &address)) ||
        !machine_load_file(call->machine, call->operands[0], address, &length, call->error))
        return false;
    log_message("HPX8070I", "%" PRIu64 " bytes of %s are loaded at %" PRIX64, length, call->operands[0], address);
    return true;
}

/* Without `store`, only checks that every TXT card fits. */
static bool read_deck(struct call *call, FILE *deck, uint64_t origin, bool store)
{
    static const uint8_t text_card[] = {0x02, 0xE3, 0xE7, 0xE3}, end_card[] = {0x02, 0xC5, 0xD5, 0xC4};
    size_t number = 0, loaded = 0;
    rewind(deck);
    for (uint8_t card[CARD]; fread(card, CARD, 1, deck) == 1 && memcmp(card, end_card, 4) != 0;) {
        const uint64_t address = origin + (load_be32(card + 4) & 0xFFFFFF), length = load_be16(card + 10);
        number++;
        if (memcmp(card, text_card, 4) != 0)
            continue;
        if (length > CARD - 16 || !storage_holds(call->machine->storage, address, length))
            return FAIL(call->error, "card %zu of %s is damaged or lies outside storage; check the deck and MAINSIZE",
                        number, call->operands[0]);
        if (store)
            storage_write(call->machine->storage, address, card + 16, length);
        loaded++;
    }
    if (store)
        log_message("HPX8070I", "%zu TXT cards of %s are loaded", loaded, call->operands[0]);
    return loaded || FAIL(call->error, "%s has no TXT card; name an object deck in EBCDIC", call->operands[0]);
}

static bool load_text(struct call *call)
{
    uint64_t origin = 0;
    if (call->count > 1 && !call_hex(call, 1, INT64_MAX, &origin))
        return false;
    FILE *deck = fopen(call->operands[0], "rbe");
    if (!deck)
        return FAIL(call->error, "cannot read %s: %s; check the name", call->operands[0], strerror(errno));
    const bool good = read_deck(call, deck, origin, false) && read_deck(call, deck, origin, true);
    fclose(deck);
    return good;
}

/* From the first changed frame to the last. */
static struct range changed_range(const struct storage *storage)
{
    const uint64_t frame = UINT64_C(1) << storage->key_shift;
    struct range range = {storage->size, 0};
    for (uint64_t address = 0; address < storage->size; address += frame)
        if (*storage_key(storage, address) & KEY_CHANGED)
            range = (struct range){min_size(range.first, address), address + frame - 1};
    return range;
}

static bool save_core(struct call *call)
{
    const struct storage *storage = call->machine->storage;
    const bool has_first = call->count > 1 && strcmp(call->operands[1], "*") != 0,
               has_last = call->count > 2 && strcmp(call->operands[2], "*") != 0;
    struct range range = has_first && has_last ? (struct range){0} : changed_range(storage);
    if ((has_first && !call_hex(call, 1, storage->size - 1, &range.first)) ||
        (has_last && !call_hex(call, 2, storage->size - 1, &range.last)))
        return false;
    if (range.first > range.last)
        return FAIL(call->error, "there is nothing to save; give the first and last addresses");
    const char *path = call->operands[0];
    FILE *file = fopen(path, "wbxe");
    if (!file)
        return FAIL(call->error, "cannot create %s: %s; choose another name", path, strerror(errno));
    const bool written = fwrite(storage->bytes + range.first, range.last - range.first + 1, 1, file) == 1;
    if (fclose(file) != 0 || !written) {
        error_set(call->error, "cannot write %s: %s; make room on its disk", path, strerror(errno));
        remove(path);
        return false;
    }
    log_message("HPX8071I", "storage from %" PRIX64 " to %" PRIX64 " is saved in %s", range.first, range.last, path);
    return true;
}

static bool mark_frame(struct call *call)
{
    uint64_t address;
    if (!call_hex(call, 0, call->machine->storage->size - 1, &address))
        return false;
    _Atomic uint8_t *key = storage_key(call->machine->storage, address);
    *key = call->verb->variant ? *key | KEY_UNUSABLE : *key & ~KEY_UNUSABLE;
    log_message("HPX8072I", "the frame at %" PRIX64 " is %s", address, call->verb->variant ? "unusable" : "usable");
    return true;
}

static bool list_unusable(struct call *call)
{
    const struct storage *storage = call->machine->storage;
    size_t count = 0;
    for (uint64_t address = 0; address < storage->size; address += UINT64_C(1) << storage->key_shift) {
        if (*storage_key(storage, address) & KEY_UNUSABLE) {
            log_message("HPX8072I", "the frame at %" PRIX64 " is unusable", address);
            count++;
        }
    }
    if (!count)
        log_message("HPX8072I", "every frame is usable");
    return true;
}

enum { TRAITS = VERB_GUEST | VERB_PAUSED };

static const struct verb verbs[] = {
    {"r", examine, 1, OPERANDS_ANY, TRAITS, "RANGE | ADDRESS=HEX | ADDRESS=\"TEXT\"", "Show or change real storage",
     NULL, 'R'},
    {"abs", examine, 1, OPERANDS_ANY, TRAITS, "RANGE | ADDRESS=HEX", "Show or change absolute storage", NULL, 'A'},
    {"v", examine, 1, OPERANDS_ANY, TRAITS, "[P|S|H] RANGE | ADDRESS=HEX",
     "Show or change virtual storage, in the current, primary, secondary or home space", NULL, 'V'},
    {"u", examine, 1, 2, TRAITS, "[R|V|P|H] RANGE", "List storage as instructions", NULL, 'U'},
    {"loadcore", load_core, 1, 2, VERB_PAUSED, "FILE [ADDRESS]", "Copy a file to absolute storage", NULL, 0},
    {"loadtext", load_text, 1, 2, VERB_PAUSED, "FILE [ADDRESS]", "Load the TXT cards of an object deck", NULL, 0},
    {"savecore", save_core, 1, 3, VERB_PAUSED, "FILE [FIRST|* [LAST|*]]",
     "Copy absolute storage to a new file; * is the first or last changed frame", NULL, 0},
    {"f-", mark_frame, 1, 1, TRAITS | VERB_JOINED, "ADDRESS", "Mark a frame unusable, for TEST BLOCK", NULL, true},
    {"f+", mark_frame, 1, 1, TRAITS | VERB_JOINED, "ADDRESS", "Mark a frame usable", NULL, false},
    {"f?", list_unusable, 0, 0, TRAITS, "", "List the unusable frames", NULL, 0},
};

const struct verb_group storage_verbs = {"Storage", verbs, .count = COUNT_OF(verbs)};
