/* What the guest is told about its machine. */
#include "node/operator/verbs/identity.h"

#include <strings.h>

#include "base/alloc.h"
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

enum name { LOAD_PARAMETER, PARTITION_NAME, MANUFACTURER, PLANT, MODEL_NAME };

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
        [MODEL_NAME] = {identity->model_name, sizeof identity->model_name},
    };
    const enum name name = (enum name)call->verb->variant;
    const bool keeps = !call->count || (name == MODEL_NAME && strcmp(call->operands[0], "*") == 0);
    if (!keeps) {
        const bool usual = name == MODEL_NAME && strcmp(call->operands[0], "=") == 0;
        if (!copy_name(fields[name].text, fields[name].size, usual ? "EMULATOR" : call->operands[0], call->error))
            return false;
    }
    if (call->count > 1)
        log_message("HPX8005I", "the capacity names of MODEL have no effect here: the guest sees the first for all");
    return call_show(call, "%s", fields[name].text);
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
    {"model", set_name, 0, 4, SETTING, "[NAME]", "Name the model", "One name for hardware and capacity", MODEL_NAME},
    {"loadparm", set_name, 0, 1, SETTING, "[TEXT]", "Set the eight characters that an IPL offers the guest", NULL,
     LOAD_PARAMETER},
    {"qcpuid", show_identity, 0, 1, VERB_GUEST | VERB_PAUSED, "", "Show the machine's identity", NULL, 0},
};

const struct verb_group identity_verbs = {"Identity", verbs, COUNT_OF(verbs), .create = create};
