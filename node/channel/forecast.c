/* Looks ahead in a channel program, without side effects, so that a device can ask its server for everything at once.
 */
#include "node/channel/program.h"

enum { PLACES_MOST = 256 };

/* A CCW that the program could fetch. If it is data-chained, it carries on the command `code`. */
struct place {
    uint32_t address;
    uint8_t code;
    bool data_chained;
};

struct walk {
    struct place places[PLACES_MOST];
    size_t count;
    bool overflowed;
};

static void visit(struct walk *walk, struct place place)
{
    for (size_t i = walk->count; i-- > 0;)
        if (walk->places[i].address == place.address && walk->places[i].data_chained == place.data_chained)
            return;
    if (walk->count == PLACES_MOST)
        walk->overflowed = true;
    else
        walk->places[walk->count++] = place;
}

static void visit_successors(struct walk *walk, uint8_t code, uint8_t flags, uint32_t next)
{
    if (flags & CCW_CHAIN_DATA) {
        visit(walk, (struct place){next, code, true});
    } else if (flags & CCW_CHAIN_COMMAND) {
        visit(walk, (struct place){.address = next});
        /* Searches, which skip a CCW when they succeed, are write commands. */
        if (code_is_write(code))
            visit(walk, (struct place){.address = next + CCW_SIZE});
    }
}

size_t program_forecast(struct command *command, uint8_t *codes, size_t room)
{
    const struct program *program = CONTAINER_OF(command, struct program, command);
    struct walk walk;
    walk.count = 0;
    walk.overflowed = false;
    visit_successors(&walk, command->code, program->ccw.flags, program->next_ccw);

    size_t found = 0;
    for (size_t i = 0; i < walk.count; i++) {
        struct place place = walk.places[i];
        if (place.address % CCW_SIZE || !storage_holds(program->storage, place.address, CCW_SIZE))
            continue;
        const struct ccw ccw = ccw_decode(program->storage->bytes + place.address, program->request.format1);
        if (code_is_transfer(ccw.code)) {
            place.address = ccw.address;
            visit(&walk, place);
        } else if (place.data_chained) {
            visit_successors(&walk, place.code, ccw.flags, place.address + CCW_SIZE);
        } else if (!code_is_invalid(ccw.code)) {
            if (found == room)
                return SIZE_MAX;
            codes[found++] = ccw.code;
            visit_successors(&walk, ccw.code, ccw.flags, place.address + CCW_SIZE);
        }
    }
    return walk.overflowed ? SIZE_MAX : found;
}
