/* Define Extent, Locate Record and Prefix: a channel program says beforehand what it will do, and where. */
#include "devices/disk/ckd.h"

enum {
    EXTENT_SIZE = 16,
    LOCATE_SIZE = 16,
    EXTENDED_LOCATE_SIZE = 20,
    EXTENDED_PARAMETER_MOST = 2,
    ATTRIBUTES_ECKD = 0xC0,
    OPERATION_CODE = 0x3F,
    OPERATION_EXTENDED = 0x3F,
    AUXILIARY_LENGTH_VALID = 0x80,
    AUXILIARY_COUNT_SUFFIX = 0x01,
    ANY_SECTOR = 0xFF,
};

/* The top two bits of a Locate Record. */
enum locate_orientation { TO_COUNT, TO_HOME_ADDRESS, TO_DATA, TO_INDEX };
enum {
    BY_COUNT = 1 << TO_COUNT,
    BY_HOME_ADDRESS = 1 << TO_HOME_ADDRESS,
    BY_DATA = 1 << TO_DATA,
    BY_INDEX = 1 << TO_INDEX,
};

static const struct operation {
    uint8_t code;
    bool extended;
    enum domain_kind kind;
    uint8_t orientations;
    uint8_t parameter_most;
    bool writes, allows_suffix;
} operations[] = {
    {0x00, false, DOMAIN_ORIENT, .orientations = BY_COUNT | BY_HOME_ADDRESS | BY_DATA},
    {0x01, false, DOMAIN_WRITE_DATA, BY_COUNT | BY_DATA, .writes = true, .allows_suffix = true},
    {0x03, false, DOMAIN_FORMAT, BY_COUNT | BY_HOME_ADDRESS | BY_INDEX, .writes = true},
    {0x06, false, DOMAIN_READ_DATA, BY_COUNT | BY_HOME_ADDRESS | BY_DATA, .allows_suffix = true},
    {0x0B, false, DOMAIN_WRITE_TRACK, BY_COUNT, .writes = true},
    {0x0C, false, DOMAIN_READ_TRACKS, .orientations = BY_COUNT | BY_HOME_ADDRESS},
    {0x16, false, DOMAIN_READ, BY_COUNT | BY_HOME_ADDRESS | BY_DATA | BY_INDEX, .allows_suffix = true},
    {0x09, true, DOMAIN_WRITE_ANY, BY_COUNT, .parameter_most = 1, .writes = true, .allows_suffix = true},
    {0x0A, true, DOMAIN_READ_ANY, BY_COUNT, .parameter_most = 1, .allows_suffix = true},
    {0x0E, true, DOMAIN_TRACK_SET, BY_COUNT | BY_HOME_ADDRESS, .parameter_most = 2},
    {0x23, true, DOMAIN_WRITE_DATA, BY_COUNT, .writes = true}, /* for Write Track Data */
};

/* Mask (1), attributes (1), block size (2), cache hints (4), first and last track (4 each). */
static enum step define_extent(struct ckd *ckd, const uint8_t *bytes)
{
    struct ckd_chain *chain = &ckd->chain;
    const uint8_t mask = bytes[0], attributes = bytes[1];
    const uint16_t block_size = load_be16(bytes + 2) ? load_be16(bytes + 2) : ckd_largest_block(ckd);
    const uint16_t first_cylinder = load_be16(bytes + 8), first_head = load_be16(bytes + 10);
    const uint16_t last_cylinder = load_be16(bytes + 12), last_head = load_be16(bytes + 14);
    const uint32_t first = ckd_track_number(ckd, first_cylinder, first_head);
    const uint32_t last = ckd_track_number(ckd, last_cylinder, last_head);

    if (chain->mask_set || chain->spaced)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    /* An operating system puts its own extent before a user's, which may only narrow it. */
    if (chain->extent_set &&
        (mask != chain->mask || attributes != chain->attributes || block_size != chain->block_size ||
         first < chain->first_track || last > chain->last_track))
        return ckd_reject(ckd, INVALID_SEQUENCE);
    if (mask & MASK_RESERVED || (attributes & ATTRIBUTES_ECKD) != ATTRIBUTES_ECKD ||
        block_size > ckd_largest_block(ckd) || !ckd_has_track(ckd, first_cylinder, first_head) ||
        !ckd_has_track(ckd, last_cylinder, last_head) || first > last)
        return ckd_reject(ckd, INVALID_PARAMETER);

    chain->mask = mask;
    chain->attributes = attributes;
    chain->block_size = block_size;
    chain->first_track = first;
    chain->last_track = last;
    chain->extent_set = true;
    ckd->drive.writes_inhibited = (mask & MASK_WRITES) == MASK_NO_WRITES;
    return STEP_NEXT;
}

enum step eckd_define_extent(struct ckd *ckd)
{
    uint8_t bytes[EXTENT_SIZE];
    TRY_STEP(ckd_take_parameters(ckd, bytes, sizeof bytes));
    return define_extent(ckd, bytes);
}

static const struct operation *find_operation(const uint8_t *bytes)
{
    const bool extended = (bytes[0] & OPERATION_CODE) == OPERATION_EXTENDED;
    const uint8_t code = extended ? bytes[17] : bytes[0] & OPERATION_CODE;
    for (size_t i = 0; i < COUNT_OF(operations); i++)
        if (operations[i].code == code && operations[i].extended == extended)
            return &operations[i];
    return NULL;
}

static bool is_valid_locate(const struct ckd *ckd, const struct operation *operation, const uint8_t *bytes)
{
    const uint8_t auxiliary = bytes[1], count = bytes[3], sector = bytes[13];
    const uint16_t length = load_be16(bytes + 14), parameter_length = load_be16(bytes + 18);
    if (!operation || !(operation->orientations & 1 << (bytes[0] >> 6)) || bytes[2] ||
        (bytes[17] && !operation->extended))
        return false;
    if (auxiliary & ~(AUXILIARY_LENGTH_VALID | AUXILIARY_COUNT_SUFFIX) ||
        (auxiliary & AUXILIARY_COUNT_SUFFIX && (!operation->allows_suffix || count < 2)))
        return false;
    if ((count == 0) != (operation->kind == DOMAIN_ORIENT) || (sector != ANY_SECTOR && sector >= ckd_sectors(ckd)))
        return false;
    if ((length != 0) != ((auxiliary & AUXILIARY_LENGTH_VALID) != 0) || length > ckd->chain.block_size)
        return false;
    if (parameter_length > operation->parameter_most || (operation->parameter_most && !parameter_length))
        return false;
    /* The parameter maps the tracks of a set, or gives the size of one, which can only be 1. */
    if (operation->kind == DOMAIN_TRACK_SET ? !(bytes[20] & 0x80) || __builtin_popcount(load_be16(bytes + 20)) != count
                                            : parameter_length && bytes[20] != 1)
        return false;
    return ckd_has_track(ckd, load_be16(bytes + 4), load_be16(bytes + 6));
}

/* Operation (1), auxiliary (1), zero, count (1), track (4), record to search for (5), sector (1), transfer length (2).
 * Then, or else zeros: zero, extended operation (1), length of its parameter (2), parameter (up to 2). */
static enum step locate(struct ckd *ckd, const uint8_t bytes[EXTENDED_LOCATE_SIZE + EXTENDED_PARAMETER_MOST])
{
    if (!ckd->chain.extent_set && !ckd->chain.loaded)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    const struct operation *operation = find_operation(bytes);
    if (!is_valid_locate(ckd, operation, bytes))
        return ckd_reject(ckd, INVALID_PARAMETER);
    if (operation->writes && ckd->drive.identity.read_only)
        return ckd_volume_step(ckd, VOLUME_READ_ONLY);
    TRY_STEP(ckd_move(ckd, load_be16(bytes + 4), load_be16(bytes + 6)));

    struct ckd_domain *domain = &ckd->chain.domain;
    *domain = (struct ckd_domain){
        .kind = operation->kind,
        .remaining = bytes[3],
        .orientation = operation->kind & (DOMAIN_READ_ANY | DOMAIN_WRITE_ANY) ? TO_INDEX : bytes[0] >> 6,
        .count_suffix = bytes[1] & AUXILIARY_COUNT_SUFFIX,
        .transfer_length = bytes[1] & AUXILIARY_LENGTH_VALID ? load_be16(bytes + 14) : ckd->chain.block_size,
        .track_set = operation->kind == DOMAIN_TRACK_SET ? load_be16(bytes + 20) : 0,
    };
    memcpy(domain->search, bytes + 8, sizeof domain->search);
    return STEP_NEXT;
}

enum step eckd_locate(struct ckd *ckd)
{
    uint8_t bytes[EXTENDED_LOCATE_SIZE + EXTENDED_PARAMETER_MOST] = {0};
    TRY_STEP(ckd_take_parameters(ckd, bytes, LOCATE_SIZE));
    return locate(ckd, bytes);
}

static enum step finish_extended_locate(struct ckd *ckd, const uint8_t *start)
{
    uint8_t bytes[EXTENDED_LOCATE_SIZE + EXTENDED_PARAMETER_MOST] = {0};
    memcpy(bytes, start, EXTENDED_LOCATE_SIZE);
    TRY_STEP(ckd_take_parameters(ckd, bytes + EXTENDED_LOCATE_SIZE,
                                 min_size(load_be16(bytes + 18), EXTENDED_PARAMETER_MOST)));
    return locate(ckd, bytes);
}

enum step eckd_locate_extended(struct ckd *ckd)
{
    uint8_t bytes[EXTENDED_LOCATE_SIZE];
    TRY_STEP(ckd_take_parameters(ckd, bytes, sizeof bytes));
    return finish_extended_locate(ckd, bytes);
}

/* A header of 12 bytes, room for a Define Extent, and then a Locate Record Extended or a subsystem order. */
enum step eckd_prefix(struct ckd *ckd)
{
    enum { EXTENT_AT = 12, LOCATE_AT = 44, ORDER_AT = 62, PREFIX_SIZE = 64, EXTENT_VALID = 0x80 };
    enum { EXTENT_ONLY, WITH_LOCATE, WITH_ORDER };
    struct command *command = ckd->run.command;
    uint8_t bytes[ORDER_AT + SUBSYSTEM_ORDER_MOST];
    command->any_length = true;
    TRY_STEP(ckd_take_parameters(ckd, bytes, PREFIX_SIZE));
    if (bytes[0] > WITH_ORDER)
        return ckd_reject(ckd, INVALID_PARAMETER);
    /* Where any record of one track will do, z/OS does not bother to end the extent after its start. */
    const struct operation *operation = bytes[0] == WITH_LOCATE ? find_operation(bytes + LOCATE_AT) : NULL;
    uint8_t *first = bytes + EXTENT_AT + 8, *last = first + 4;
    if (operation && operation->kind & (DOMAIN_READ_ANY | DOMAIN_WRITE_ANY) && load_be32(last) < load_be32(first))
        memcpy(last, first, 4);
    if (bytes[1] & EXTENT_VALID)
        TRY_STEP(define_extent(ckd, bytes + EXTENT_AT));
    if (bytes[0] == WITH_LOCATE)
        return finish_extended_locate(ckd, bytes + LOCATE_AT);

    const size_t length = PREFIX_SIZE + command_take_up_to(command, bytes + PREFIX_SIZE, sizeof bytes - PREFIX_SIZE);
    if (bytes[0] == WITH_ORDER)
        subsystem_perform(ckd, (struct span){bytes + ORDER_AT, length - ORDER_AT});
    return STEP_END;
}

enum step eckd_orient(struct ckd *ckd)
{
    const struct ckd_domain *domain = &ckd->chain.domain;
    if (domain->orientation == TO_INDEX)
        return STEP_NEXT;
    if (domain->orientation == TO_HOME_ADDRESS) {
        uint8_t address[TRACK_HEADER_SIZE];
        ckd_home_address(ckd, address);
        ckd->position.orientation = PAST_HOME_ADDRESS;
        return memcmp(address + 1, domain->search, 4) == 0 ? STEP_NEXT : ckd_fail(ckd, SENSE_NO_RECORD_FOUND);
    }

    /* The extended forms take an argument of zeros to mean record 0 of whatever track. */
    const bool first = ckd->run.entry->steps[0] != eckd_locate && !load_be32(domain->search) && !domain->search[4];
    struct span track;
    TRY_STEP(ckd_load_track(ckd, &track));
    do {
        if (!ckd_pass_count(ckd, track))
            return ckd_fail(ckd, SENSE_NO_RECORD_FOUND);
    } while (!first && memcmp(ckd->position.count, domain->search, sizeof domain->search) != 0);
    if (domain->orientation == TO_DATA)
        ckd->position.orientation = PAST_DATA;
    return STEP_NEXT;
}
