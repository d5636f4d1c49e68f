/* Disk images: the CCKD settings, and shadow files. */
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/arbiter.h"
#include "dasd/blocking.h"
#include "dasd/image.h"
#include "dasd/shadows.h"
#include "devices/disk/disk.h"
#include "node/operator/groups.h"

enum action { ADD, REMOVE, COMPACT, CHECK, DISPLAY, NAME };

enum { TURN_SECONDS = 5 };

struct target {
    struct arbiter *arbiter; /* retained, as the machine's lock is not held while the files are worked on */
    struct volume *volume;
    char number[8];
    struct image_files files;
};

struct request {
    enum action action;
    enum shadow_removal removal;
    uint64_t level;
    const char *pattern;
    bool all;
    size_t count;
    struct target *targets;
};

static bool cckd(struct call *call)
{
    struct image_pool *pool = call->machine->services.images;
    int topic = call->count == 1 ? choice_index(call->operands[0], "OPTS STATS HELP") : -1;
    if (topic == 2)
        return call_show(call, "%s", call->verb->usage);
    if (topic < 0 && call->count) {
        char *options = alloc_string("");
        for (size_t i = 0; i < call->count; i++) {
            char *longer = alloc_format("%s,%s", options, call->operands[i]);
            free(options);
            options = longer;
        }
        bool valid = image_pool_configure(pool, options, call->error);
        free(options);
        if (!valid)
            return false;
    }
    char *text = topic == 1 ? image_pool_counters(pool) : image_pool_settings(pool);
    call_show(call, "%s", text);
    free(text);
    return true;
}

/* Several devices may be paths to one volume, which is then worked on once. */
static void add_target(struct request *request, struct device *device)
{
    struct arbiter *arbiter = disk_arbiter(device);
    for (size_t i = 0; i < request->count; i++)
        if (request->targets[i].arbiter == arbiter)
            return;
    request->targets = alloc_resize(request->targets, request->count + 1, sizeof *request->targets);
    struct target *target = &request->targets[request->count++];
    *target = (struct target){.arbiter = arbiter_retain(arbiter), .volume = arbiter_volume(arbiter)};
    snprintf(target->number, sizeof target->number, "%u:%04X", device->subsystem % 10U, device->number);
}

static bool find_targets(struct call *call, struct request *request)
{
    struct machine *machine = call->machine;
    for (size_t i = 0; request->all && i < machine->attachment_count; i++)
        if (machine->attachments[i].device->class == DEVICE_DISK)
            add_target(request, machine->attachments[i].device);
    if (request->all)
        return request->count || FAIL(call->error, "there are no disks");
    struct attachment *attachment = call_device(call, 0);
    if (!attachment)
        return false;
    if (attachment->device->class != DEVICE_DISK)
        return FAIL(call->error, "%s is a %s, not a disk", call->operands[0], attachment->type);
    add_target(request, attachment->device);
    return true;
}

static bool take_operands(struct call *call, struct request *request)
{
    int removal = SHADOW_MERGE;
    *request = (struct request){.action = call->verb->variant,
                                .level = CHECK_UNIT_HEADERS,
                                .pattern = call->operands[1],
                                .all = strcmp(call->operands[0], "*") == 0};
    if (request->action == NAME && request->all)
        return call_misused(call);
    if (request->action == REMOVE && call->count > 1 && !call_choice(call, 1, "MERGE FORCE NOMERGE", &removal))
        return false;
    request->removal = removal;
    if (request->action != CHECK || call->count == 1 || strcmp(call->operands[1], "-1") == 0)
        return true;
    return call_decimal(call, 1, 0, CHECK_WITHOUT_TABLES, &request->level);
}

/* A snapshot falls between channel programs if it can. A discard must, so that every cache hears of it. */
static bool in_turn(const struct target *target, bool discard, struct error *error)
{
    struct blocking *blocking = blocking_create();
    struct volume *user = arbiter_join(target->arbiter, "operator", blocking_callback(blocking));
    blocking_use(blocking, user);
    blocking_limit(blocking, TURN_SECONDS);
    struct volume_intent intent = {.first_unit = VOLUME_NO_UNIT, .may_write = true};
    bool turn = blocking_begin(blocking, &intent) == VOLUME_OK;
    if (!turn)
        user->ops->reset(user);
    bool done = !discard ? shadows_add(target->volume, error)
                : turn   ? shadows_remove(target->volume, SHADOW_DISCARD, error)
                         : FAIL(error, "a system keeps the volume reserved or busy; try again once it lets go");
    if (turn && discard)
        target->volume->ops->begin(target->volume, &intent);
    user->ops->close(user, error);
    blocking_destroy(blocking);
    return done;
}

static void log_finding(void *context, uint32_t unit, const char *text)
{
    (void)unit;
    log_message("HPX1031W", "%s: %s", ((const struct target *)context)->number, text);
}

static bool check(struct target *target, enum check_level level, struct error *error)
{
    struct check_result result;
    return shadows_check(target->volume, level, &(struct check_listener){log_finding, NULL, target}, &result, error) &&
           (!result.faults ||
            FAIL(error, "the file is damaged; detach the disk and repair it with `hercplex cckdcdsk`"));
}

static void display(const struct target *target)
{
    for (unsigned i = 0; i < target->files.count; i++) {
        const struct image_file *file = &target->files.files[i];
        if (!file->path)
            log_message("HPX1030I", "%s: [%u] %s, on a server", target->number, i, target->volume->name);
        else
            log_message("HPX1030I", "%s: [%u] %s, %s, %ju bytes, %ju%% free, %s", target->number, i, file->path,
                        file->compressed ? "compressed" : "plain", (uintmax_t)file->size,
                        (uintmax_t)(file->free * 100 / (file->size + 1)), file->writable ? "written" : "only read");
    }
}

/* Why `*` passes a volume by, or null. */
static const char *reason_to_skip(const struct target *target, enum action action)
{
    const struct image_files *files = &target->files;
    if (action == ADD && !files->pattern)
        return "it has no sf=";
    if (action == REMOVE && files->count == 1)
        return "it has no shadow file";
    if ((action == COMPACT || action == CHECK) && !files->files[files->count - 1].compressed)
        return "it is not compressed";
    return action == COMPACT && !files->files[files->count - 1].writable ? "it is read-only" : NULL;
}

static bool perform(const struct request *request, struct target *target, struct error *error)
{
    const char *number = target->number, *top = target->files.files[target->files.count - 1].path;
    bool done = true, discard = request->removal == SHADOW_DISCARD;
    if (request->action == DISPLAY)
        display(target);
    else if (request->action == ADD && (done = in_turn(target, false, error)))
        log_message("HPX1032I", "%s: shadow file %u added", number, target->files.count);
    else if (request->action == REMOVE &&
             (done = discard ? in_turn(target, true, error) : shadows_remove(target->volume, request->removal, error)))
        log_message("HPX1033I", "%s: %s %s", number, top, discard ? "discarded" : "merged");
    else if (request->action == COMPACT && (done = shadows_compact(target->volume, error)))
        log_message("HPX1034I", "%s: %s compacted", number, top);
    else if (request->action == CHECK && (done = check(target, request->level, error)))
        log_message("HPX1035I", "%s: %s is sound", number, top);
    else if (request->action == NAME && (done = shadows_set_pattern(target->volume, request->pattern, error)))
        log_message("HPX1036I", "%s: shadow files will be named like %s", number, request->pattern);
    return done;
}

static bool work_on(const struct request *request, struct target *target, struct error *error)
{
    bool local = volume_is_image(target->volume);
    if (!local && !request->all)
        return FAIL(error, "the volume's files are on its server; give the command there, or add sf= here");
    if (local && !shadows_list(target->volume, &target->files, error))
        return false;
    const char *reason = !local ? "it is on a server" : request->all ? reason_to_skip(target, request->action) : NULL;
    if (reason)
        log_message("HPX1037I", "%s: skipped, as %s", target->number, reason);
    bool done = reason || perform(request, target, error);
    shadows_free_list(&target->files);
    return done;
}

static bool shadow_command(struct call *call)
{
    struct request request;
    if (!take_operands(call, &request))
        return false;
    pthread_mutex_lock(&call->machine->lock);
    bool found = find_targets(call, &request);
    pthread_mutex_unlock(&call->machine->lock);
    size_t refused = 0;
    for (struct target *target = request.targets; target && target < request.targets + request.count; target++) {
        struct error closing;
        if (!work_on(&request, target, call->error)) {
            refused++;
            error_add_place(call->error, "%s", target->number);
            if (request.all)
                log_message("HPX1038E", "%s", call->error->text);
        }
        if (!arbiter_release(target->arbiter, &closing))
            log_message("HPX1038E", "%s: %s", target->number, closing.text);
    }
    free(request.targets);
    if (refused && request.all)
        return FAIL(call->error, "refused for %zu of %zu volumes", refused, request.count);
    return found && !refused;
}

enum { SHADOW_TRAITS = VERB_JOINED | VERB_UNLOCKED };

static const struct verb verbs[] = {
    {"cckd", cckd, 0, OPERANDS_ANY, VERB_STATEMENT,
     "[OPTS | STATS | cache=SIZE,sync=always|second,comp=N,compparm=N,rat=N,gcint=N,gcparm=N,gcstart=N]",
     "Set the cache, durability, compression and space recovery of all images",
     "Adds cache= and sync=. Options that tune Hercules' own threads are accepted and do nothing", 0},
    {"sf+", shadow_command, 1, 1, SHADOW_TRAITS, "DEVICE|*", "Add a shadow file", "Also over plain and remote volumes",
     ADD},
    {"sf-", shadow_command, 1, 2, SHADOW_TRAITS, "DEVICE|* [MERGE|NOMERGE|FORCE]",
     "Merge the newest shadow file into the file below, or discard it", NULL, REMOVE},
    {"sfc", shadow_command, 1, 1, SHADOW_TRAITS, "DEVICE|*", "Remove the free space from the newest file", NULL,
     COMPACT},
    {"sfk", shadow_command, 1, 2, SHADOW_TRAITS, "DEVICE|* [LEVEL]", "Check the newest file",
     "Reports damage and does not repair it", CHECK},
    {"sfd", shadow_command, 1, 1, SHADOW_TRAITS, "DEVICE|*", "List a volume's files", NULL, DISPLAY},
    {"sf=", shadow_command, 2, 2, SHADOW_TRAITS, "DEVICE PATTERN",
     "Name the shadow files of a volume that has none yet", NULL, NAME},
};

const struct verb_group images_verbs = {.title = "Disk images", .verbs = verbs, .count = COUNT_OF(verbs)};
