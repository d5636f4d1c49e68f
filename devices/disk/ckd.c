/* Runs a CKD command: admits it, runs its steps, and accounts for it in its channel program. */
#include "devices/disk/ckd.h"

#include "devices/common.h"

enum { SENSE_INCOMPLETE_DOMAIN = 0x01, FACILITY_PREFIX = 0x02 };

/* From the characteristics alone, so that a client acts as its server's control unit. */
static enum ckd_feature find_features(const struct ckd *ckd)
{
    const struct volume_identity *identity = &ckd->drive.identity;
    const uint16_t unit = ckd_control_unit(ckd), type = identity->device_type;
    const bool array = unit == 0x2105 || unit == 0x2107;
    const bool subsystem = array || unit == 0x3990 || unit == 0x9343;
    const bool eckd = subsystem || unit == 0x3880;
    const bool cache = subsystem && identity->characteristics[2] != 0xC2;
    const bool recent_drive = type == 0x3380 || type == 0x3390 || type == 0x9345;

    return (ckd_sectors(ckd) ? HAS_SECTORS : 0) | (unit == 0x2841 || unit == 0x2314 ? HAS_FILE_SCAN : 0) |
           (recent_drive ? 0 : HAS_OVERFLOW) | (type == 0x3390 || array ? 0 : HAS_RECALIBRATE) | (eckd ? HAS_ECKD : 0) |
           (eckd && recent_drive ? HAS_PATH_GROUPS : 0) | (subsystem ? HAS_SUBSYSTEM : 0) | (cache ? HAS_CACHE : 0) |
           (identity->characteristics[6] & FACILITY_PREFIX ? HAS_PREFIX : 0);
}

static void reset(struct drive *drive)
{
    struct ckd *ckd = CONTAINER_OF(drive, struct ckd, drive);
    const uint16_t unit = ckd_control_unit(ckd);
    ckd->features = find_features(ckd);
    ckd->position = (struct ckd_position){0};
    ckd->path_group = (struct path_group){0};
    drive->device.sense_length = ckd->features & HAS_SUBSYSTEM ? 32 : unit == 0x2841 || unit == 0x2314 ? 6 : 24;
}

static void start_chain(struct ckd *ckd)
{
    ckd->chain = (struct ckd_chain){
        .last_track = ckd->drive.identity.units - 1,
        .block_size = ckd_largest_block(ckd),
    };
    /* Another system may have rewritten the track meanwhile. */
    ckd->position.orientation = AT_INDEX;
    ckd->drive.writes_inhibited = false;
}

static bool mask_allows(uint8_t mask, enum ckd_trait traits)
{
    switch (mask & MASK_WRITES) {
    case MASK_NO_WRITES:
        return false;
    case MASK_UPDATES_ONLY:
        return traits & UPDATES;
    case MASK_NO_HOME_WRITES:
        return !(traits & FORMATS_HOME);
    default:
        return true;
    }
}

static bool in_sequence(const struct ckd *ckd, const struct ckd_command *entry, uint8_t code)
{
    const struct ckd_chain *chain = &ckd->chain;
    enum domain_kind domains = entry->domains ? entry->domains : OUTSIDE_DOMAIN;
    if (chain->domain.remaining == 1 && chain->domain.count_suffix)
        domains = (code & ~CKD_MULTITRACK) == CKD_READ_COUNT ? ckd->run.domain : 0;

    if (chain->closed || (chain->subsystem_data_length && code != CKD_READ_SUBSYSTEM_DATA))
        return false;
    if (!(domains & ckd->run.domain) || (entry->traits & MUST_BE_FIRST && chain->commands))
        return false;
    if (entry->traits & NEEDS_SEEK && ckd->features & HAS_SUBSYSTEM && !chain->positioned)
        return false;
    if (entry->traits & WRITES && (chain->spaced || !mask_allows(chain->mask, entry->traits)))
        return false;
    return !entry->follows || ckd_in_domain(ckd) || entry->follows & chain->anchors;
}

static enum step admit(struct ckd *ckd, struct command *command)
{
    if (!command->chained)
        start_chain(ckd);
    const struct ckd_command *entry = ckd_find_command(command->code);
    ckd->run = (struct ckd_run){
        .command = command,
        .entry = entry,
        .domain = ckd->chain.domain.remaining ? ckd->chain.domain.kind : OUTSIDE_DOMAIN,
    };
    if (!entry || entry->needs & ~ckd->features)
        return ckd_reject(ckd, INVALID_COMMAND);
    if (!in_sequence(ckd, entry, command->code))
        return ckd_reject(ckd, INVALID_SEQUENCE);
    if (entry->traits & WRITES && ckd->drive.identity.read_only)
        return ckd_volume_step(ckd, VOLUME_READ_ONLY);

    ckd->chain.anchors &= entry->keeps;
    if (!(entry->traits & COUNTS_INDEX) || ckd_in_domain(ckd))
        ckd->chain.index_passed = false;
    return STEP_NEXT;
}

static enum step write_staged(struct ckd *ckd)
{
    struct ckd_run *run = &ckd->run;
    const struct span bytes = {ckd->drive.buffer, run->staged_length};
    TRY_STEP(
        ckd_volume_step(ckd, drive_write(&ckd->drive, run->command, ckd_current_track(ckd), run->staged_at, bytes)));
    run->staged_length = 0;
    return STEP_NEXT;
}

static enum step run_steps(struct ckd *ckd)
{
    struct ckd_run *run = &ckd->run;
    for (;;) {
        if (run->staged_length)
            TRY_STEP(write_staged(ckd));
        if (run->step == COUNT_OF(run->entry->steps) || !run->entry->steps[run->step])
            return STEP_END;
        const enum step outcome = run->entry->steps[run->step](ckd);
        if (outcome == STEP_NEXT)
            run->step++;
        else if (outcome != STEP_AGAIN)
            return outcome;
    }
}

static void count_in_domain(struct ckd *ckd, const struct command *command)
{
    struct ckd_domain *domain = &ckd->chain.domain;
    /* Where any record will do, its count and its data make one operation. */
    if (domain->kind == DOMAIN_READ_ANY && (command->code & ~CKD_MULTITRACK) == CKD_READ_COUNT && command->chains_on &&
        domain->remaining > 1)
        return;
    if (--domain->remaining && !command->chains_on) {
        ckd_set_sense(&ckd->drive, SENSE_COMMAND_REJECT | SENSE_INCOMPLETE_DOMAIN, 0);
        ckd->run.status = UNIT_CHECK;
    }
}

static enum command_progress execute(struct drive *drive, struct command *command)
{
    struct ckd *ckd = CONTAINER_OF(drive, struct ckd, drive);
    ckd->run.command = command;
    if ((command->repeated || admit(ckd, command) == STEP_NEXT) && run_steps(ckd) == STEP_WAIT)
        return COMMAND_WAITING;

    if (ckd_in_domain(ckd) && !(ckd->run.status & (UNIT_CHECK | UNIT_EXCEPTION)))
        count_in_domain(ckd, command);
    ckd->chain.commands += command->code != CKD_SUSPEND_RECONNECTION;
    return command_end(command, ckd->run.status);
}

static void save(struct drive *drive, json_t *state)
{
    const struct ckd *ckd = CONTAINER_OF(drive, struct ckd, drive);
    state_set_number(state, "track", ckd_current_track(ckd));
    state_set_number(state, "path_state", ckd->path_group.state);
    state_set_bytes(state, "path_group", ckd->path_group.id, PATH_GROUP_ID_SIZE);
}

static bool restore(struct drive *drive, const json_t *state)
{
    struct ckd *ckd = CONTAINER_OF(drive, struct ckd, drive);
    const uint64_t track = state_number(state, "track");
    if (track >= drive->identity.units)
        return false;
    ckd->position.cylinder = (uint16_t)(track / drive->identity.heads);
    ckd->position.head = (uint16_t)(track % drive->identity.heads);
    ckd->path_group.state = (uint8_t)state_number(state, "path_state");
    state_bytes(state, "path_group", ckd->path_group.id, PATH_GROUP_ID_SIZE);
    return true;
}

static bool is_write(uint8_t code)
{
    const struct ckd_command *entry = ckd_find_command(code);
    return entry && entry->traits & WRITES;
}

const struct drive_kind ckd_kind = {
    .size = sizeof(struct ckd),
    .reset = reset,
    .execute = execute,
    .save = save,
    .restore = restore,
    .is_write = is_write,
    .set_sense = ckd_set_sense,
};
