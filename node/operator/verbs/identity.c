/* What the guest is told about its machine. */
#include "node/operator/verbs/identity.h"

#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "node/operator/groups.h"

struct chosen {
    uint8_t version;
    bool forced;        /* z/Architecture otherwise reports version 00 */
    bool partition_set; /* by the configuration */
};

static void *create(struct desk *desk)
{
    (void)desk;
    struct chosen *chosen = NEW(struct chosen);
    chosen->version = 0xFD;
    return chosen;
}

static struct machine_identity *identity_of(const struct call *call)
{
    return complex_identity(call->machine->complex);
}

static void apply_version(struct machine *machine, const struct chosen *chosen)
{
    complex_identity(machine->complex)->version =
        machine->architecture != ARCH_Z || chosen->forced ? chosen->version : 0;
}

void identity_follow_architecture(struct desk *desk, enum architecture before)
{
    struct machine *machine = desk->machine;
    struct machine_identity *identity = complex_identity(machine->complex);
    apply_version(machine, desk_state(desk, &identity_verbs));
    if (machine->architecture == ARCH_S370 && identity->partitioned) {
        identity->partitioned = false;
        setting_changed("LPARNUM", "BASIC");
    } else if (machine->architecture == ARCH_Z && before != ARCH_Z && !identity->partitioned) {
        identity->partitioned = true;
        identity->partition = 1;
        identity->id_format = 0;
        setting_changed("LPARNUM", "1");
        setting_changed("CPUIDFMT", "0");
    }
}

void identity_settle(struct desk *desk)
{
    const struct chosen *chosen = desk_state(desk, &identity_verbs);
    struct machine *machine = desk->machine;
    complex_pause(machine->complex);
    apply_version(machine, chosen);
    if (machine->architecture == ARCH_S370 && !chosen->partition_set)
        complex_identity(machine->complex)->partitioned = false;
    complex_resume(machine->complex);
}

static bool set_version(struct call *call)
{
    struct chosen *chosen = call->state;
    uint64_t version = chosen->version;
    int force;
    if (call->count) {
        if (!call_hex(call, 0, UINT8_MAX, &version) || (call->count > 1 && !call_choice(call, 1, "FORCE", &force)))
            return false;
        chosen->version = (uint8_t)version;
        chosen->forced = call->count > 1;
        apply_version(call->machine, chosen);
    }
    return call_show(call, "%02X", identity_of(call)->version);
}

static bool set_serial(struct call *call)
{
    uint64_t serial = identity_of(call)->serial;
    if (call->count && !call_hex(call, 0, 0xFFFFFF, &serial))
        return false;
    identity_of(call)->serial = (uint32_t)serial;
    return call_show(call, "%06X", (unsigned)serial);
}

static bool set_model_number(struct call *call)
{
    uint64_t model = identity_of(call)->model;
    if (call->count && !call_hex(call, 0, UINT16_MAX, &model))
        return false;
    identity_of(call)->model = (uint16_t)model;
    return call_show(call, "%04X", (unsigned)model);
}

static bool set_partition(struct call *call)
{
    struct machine_identity *identity = identity_of(call);
    if (call->count) {
        uint64_t number = 0;
        const bool basic = strcasecmp(call->operands[0], "BASIC") == 0;
        if (!basic && !call_hex(call, 0, UINT8_MAX, &number))
            return false;
        identity->partitioned = !basic;
        identity->partition = (uint8_t)number;
        if (number != 0x10)
            identity->id_format = !basic && (strlen(call->operands[0]) > 1 || number == 0);
        ((struct chosen *)call->state)->partition_set = true;
    }
    return identity->partitioned ? call_show(call, "%X", identity->partition) : call_show(call, "BASIC");
}

static bool set_id_format(struct call *call)
{
    struct machine_identity *identity = identity_of(call);
    int format = identity->id_format;
    if (call->count && !call_choice(call, 0, "0 1 BASIC", &format))
        return false;
    if (format == 0 && identity->partitioned && identity->partition > 0x10)
        return FAIL(call->error, "format 0 has no room for partition %X; lower LPARNUM", identity->partition);
    identity->partitioned &= format != 2;
    identity->id_format = format == 1 && identity->partitioned;
    return identity->partitioned ? call_show(call, "%d", format) : call_show(call, "BASIC");
}

static bool copy_name(char *field, size_t size, const char *text, struct error *error)
{
    for (const char *letter = text; *letter; letter++)
        if (*letter < ' ' || *letter > '~')
            return FAIL(error, "%s has a character that the guest cannot be given; use ASCII", text);
    if (strlen(text) >= size)
        return FAIL(error, "%s is too long; use up to %zu characters", text, size - 1);
    text_upper(strncpy(field, text, size));
    return true;
}

bool identity_set_load_parameter(struct machine *machine, const char *text, struct error *error)
{
    struct machine_identity *identity = complex_identity(machine->complex);
    return copy_name(identity->load_parameter, sizeof identity->load_parameter, text, error);
}

enum name { LOAD_PARAMETER, PARTITION_NAME, MANUFACTURER, PLANT };

static bool set_name(struct call *call)
{
    struct machine_identity *identity = identity_of(call);
    const struct {
        char *text;
        size_t size;
    } fields[] = {
        [LOAD_PARAMETER] = {identity->load_parameter, sizeof identity->load_parameter},
        [PARTITION_NAME] = {identity->partition_name, sizeof identity->partition_name},
        [MANUFACTURER] = {identity->manufacturer, sizeof identity->manufacturer},
        [PLANT] = {identity->plant, sizeof identity->plant},
    };
    const enum name name = (enum name)call->verb->variant;
    return (!call->count || copy_name(fields[name].text, fields[name].size, call->operands[0], call->error)) &&
           call_show(call, "%s", fields[name].text);
}

/* A * keeps a name, and an = copies the one before it. */
static bool set_model_names(struct call *call)
{
    struct machine_identity changed = *identity_of(call);
    char *const names[] = {changed.model_name, changed.capacity_names[0], changed.capacity_names[1],
                           changed.capacity_names[2]};
    for (size_t i = 0; i < call->count; i++) {
        const char *text = strcmp(call->operands[i], "=") != 0 ? call->operands[i] : i ? names[i - 1] : "EMULATOR";
        if (strcmp(text, "*") != 0 && !copy_name(names[i], sizeof changed.model_name, text, call->error))
            return false;
    }
    *identity_of(call) = changed;
    return call_show(call, "%s %s %s %s", names[0], names[1], names[2], names[3]);
}

/* Indexed by the type code. */
static const char *const engine_names[] = {"CP", "", "AP", "IL", "CF", "IP"};

/* [COUNT*]TYPE; engines beyond the last CPU are dropped. */
static bool parse_engines(char *item, uint8_t *engines, size_t *used)
{
    uint64_t count = 1;
    if (strchr(item, '*') && !parse_decimal(strsep(&item, "*"), 1, UINT16_MAX, &count))
        return false;
    for (size_t type = 0; *item && type < COUNT_OF(engine_names); type++) {
        if (strcasecmp(item, engine_names[type]) == 0) {
            while (count-- && *used < CPUS_MOST)
                engines[(*used)++] = (uint8_t)type;
            return true;
        }
    }
    return false;
}

static bool set_engines(struct call *call)
{
    uint8_t engines[CPUS_MOST] = {0};
    if (call->count) {
        char *list = alloc_string(call->operands[0]);
        size_t used = 0;
        bool good = true;
        for (char *rest = list; good && rest;)
            good = parse_engines(strsep(&rest, ","), engines, &used);
        free(list);
        if (!good)
            return FAIL(call->error, "%s is not a list of engines; write CP, IL, AP, IP or CF, like 2*CP,IP",
                        call->operands[0]);
        memcpy(identity_of(call)->engines, engines, sizeof engines);
    }
    char text[3 * CPUS_MOST + 2] = ",", *end = text;
    for (const struct cpu *cpu = NULL; (cpu = machine_next_cpu(call->machine, cpu));)
        end += sprintf(end, ",%s", engine_names[identity_of(call)->engines[cpu->number]]);
    return call_show(call, "%s", text + 1);
}

static bool show_identity(struct call *call)
{
    const struct machine_identity *identity = identity_of(call);
    log_message("HPX8052I", "version %02X, serial %06X, model %04X %s, made by %s at %s, partition %s",
                identity->version, identity->serial, identity->model, identity->model_name, identity->manufacturer,
                identity->plant, identity->partitioned ? identity->partition_name : "none");
    return true;
}

enum { SETTING = VERB_STATEMENT | VERB_GUEST | VERB_PAUSED };

static const struct verb verbs[] = {
    {"cpuserial", set_serial, 0, 1, SETTING, "[HEX]", "Set the six-digit serial number", NULL, 0},
    {"cpumodel", set_model_number, 0, 1, SETTING, "[HEX]", "Set the four-digit machine type", NULL, 0},
    {"cpuverid", set_version, 0, 2, SETTING, "[HEX [FORCE]]",
     "Set the version code; z/Architecture has 00 unless forced", NULL, 0},
    {"lparnum", set_partition, 0, 1, SETTING, "[HEX|BASIC]",
     "Set the partition number; two digits choose CPU ID format 1", NULL, 0},
    {"cpuidfmt", set_id_format, 0, 1, SETTING, "[0|1|BASIC]", "Choose the format of the CPU ID", NULL, 0},
    {"lparname", set_name, 0, 1, SETTING, "[NAME]", "Name the partition", NULL, PARTITION_NAME},
    {"manufacturer", set_name, 0, 1, SETTING, "[NAME]", "Name the maker", NULL, MANUFACTURER},
    {"plant", set_name, 0, 1, SETTING, "[NAME]", "Name the factory", NULL, PLANT},
    {"model", set_model_names, 0, 4, SETTING, "[HARDWARE [CAPACITY [PERMANENT [TEMPORARY]]]]", "Name the model", NULL,
     0},
    {"engines", set_engines, 0, 1, SETTING, "[[COUNT*]TYPE,...]", "Give the CPUs their types: CP, IL, AP, IP or CF",
     "Messages call every CPU CP", 0},
    {"loadparm", set_name, 0, 1, SETTING, "[TEXT]", "Set the eight characters that an IPL offers the guest", NULL,
     LOAD_PARAMETER},
    {"qcpuid", show_identity, 0, 1, VERB_GUEST | VERB_PAUSED, "", "Show the machine's identity", NULL, 0},
};

const struct verb_group identity_verbs = {"Identity", verbs, COUNT_OF(verbs), .create = create};
