/* Loading and removing modules. CPUs read the list without a lock, so it changes only while the complex is paused. */
#include "node/operator/verbs/modules.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "base/alloc.h"
#include "config.h"
#include "node/cpu/decode.h"
#include "node/modules/host.h"
#include "node/operator/desk.h"
#include "node/operator/groups.h"
#include "node/operator/verbs/facilities.h"

#define FOR_EACH(item, list) for (size_t index = 0; (list) && ((item) = (list)[index]); index++)

struct module {
    struct module *next;
    char *name;
    void *library;
    const struct hercplex_module *offer;
};

struct module_driver {
    struct added_driver added;
    const struct module *module;
    const struct hercplex_device_type *type;
};

/* It outlives its module, because a command may have found the verb and be waiting for the lock. */
struct module_command {
    struct added_verb added;
    struct module_command *next;
    const struct module *module;
    const struct hercplex_command *command; /* null once removed */
};

struct modules {
    struct module *first;
    struct module_command *commands;
    char *folder;
};

static void *create(struct desk *desk)
{
    (void)desk;
    struct modules *modules = NEW(struct modules);
    const char *folder = getenv("HERCULES_LIB");
    modules->folder = alloc_string(folder && *folder ? folder : ".");
    return modules;
}

bool modules_run_instruction(void *context, struct cpu *cpu, const uint8_t *bytes)
{
    const struct modules *modules = desk_state(context, &modules_verbs);
    for (const struct module *module = modules->first; module; module = module->next) {
        const struct hercplex_instruction *instruction;
        FOR_EACH (instruction, module->offer->instructions) {
            if (instruction->opcode == opcode_of(bytes) && instruction->architectures & 1U << cpu->architecture) {
                module_run_instruction(instruction, cpu, bytes);
                return true;
            }
        }
    }
    return false;
}

static bool run_command(struct call *call)
{
    const struct hercplex_command *command = ((struct module_command *)call->state)->command;
    struct hercplex_error said = {""};
    if (!command)
        return FAIL(call->error, "its module has been removed; load it again");
    return call->checking || command->run(&module_host, call->count, call->operands, &said) ||
           module_failure(&said, call->error);
}

static struct device *open_device(const struct added_driver *added, const struct device_statement *statement,
                                  struct error *error)
{
    return module_open_device(((const struct module_driver *)added)->type, statement, error);
}

static void add_offer(struct call *call, const struct module *module)
{
    struct modules *modules = call->state;
    const struct hercplex_command *command;
    FOR_EACH (command, module->offer->commands) {
        struct module_command *made = NEW(struct module_command);
        const struct verb verb = {alloc_string(command->name),
                                  run_command,
                                  0,
                                  OPERANDS_ANY,
                                  VERB_STATEMENT,
                                  alloc_string(command->usage ? command->usage : ""),
                                  .summary = alloc_string(command->summary ? command->summary : "")};
        *made = (struct module_command){{call->desk->added_verbs, verb, made}, modules->commands, module, command};
        call->desk->added_verbs = &made->added;
        modules->commands = made;
    }
    const struct hercplex_device_type *type;
    FOR_EACH (type, module->offer->device_types) {
        struct module_driver *made = NEW(struct module_driver);
        *made = (struct module_driver){{call->machine->added_drivers, type->name, open_device}, module, type};
        call->machine->added_drivers = &made->added;
    }
}

static bool is_word(const char *name)
{
    return name && *name && !strpbrk(name, " \t");
}

static bool check_offer(struct call *call, const struct hercplex_module *offer)
{
    if (!offer)
        return FAIL(call->error, "it is no Hercplex module; build it against hercplex/module.h");
    if (offer->version < 1 || offer->version > HERCPLEX_MODULE_VERSION)
        return FAIL(call->error, "it needs version %u of the module header; build it against this release's",
                    offer->version);
    const struct hercplex_command *command;
    FOR_EACH (command, offer->commands) {
        if (!is_word(command->name) || !command->run)
            return FAIL(call->error, "its command %zu lacks a one-word name or a function; mend the module", index);
        if (desk_find_verb(call->desk, command->name).verb)
            return FAIL(call->error, "there is already a command %s; rename the module's", command->name);
    }
    const struct hercplex_device_type *type;
    FOR_EACH (type, offer->device_types) {
        if (!is_word(type->name) || !type->open || !type->execute)
            return FAIL(call->error, "its device type %zu lacks a one-word name or a function; mend the module", index);
        if (machine_knows_type(call->machine, type->name))
            return FAIL(call->error, "there is already a device type %s; rename the module's", type->name);
    }
    const struct hercplex_instruction *instruction;
    FOR_EACH (instruction, offer->instructions)
        if (!instruction->run)
            return FAIL(call->error, "its instruction %X has no function; mend the module", instruction->opcode);
    return true;
}

static char *name_of(const char *path)
{
    const char *name = basename(path);
    const size_t length = strlen(name);
    return alloc_format("%.*s", (int)(length > 3 && strcmp(name + length - 3, ".so") == 0 ? length - 3 : length), name);
}

/* Where the module is in the list, or the list's end. */
static struct module **place_of(struct modules *modules, const char *path)
{
    char *name = name_of(path);
    struct module **place = &modules->first;
    while (*place && strcmp((*place)->name, name) != 0)
        place = &(*place)->next;
    free(name);
    return place;
}

static char *find_library(const struct modules *modules, const char *given)
{
    const char *const folders[] = {modules->folder, MODULE_FOLDER};
    const bool has_folder = strchr(given, '/');
    for (size_t i = 0; i < 2 * COUNT_OF(folders); i++) {
        char *path = alloc_format("%s%s%s%s", has_folder ? "" : folders[i / 2], has_folder ? "" : "/", given,
                                  i % 2 ? "" : ".so");
        if (access(path, R_OK) == 0)
            return path;
        free(path);
    }
    return NULL;
}

/* Hercules keeps its own devices and some instructions in modules, which configurations therefore load. */
static bool is_part_of_hercules(const char *given)
{
    char *name = name_of(given);
    const bool part =
        strncasecmp(name, "hdt", 3) == 0 || choice_index(name, "dyncrypt dyninst dyngui tcpip dyn75") >= 0;
    free(name);
    return part;
}

static bool load_one(struct call *call, const char *given)
{
    struct modules *modules = call->state;
    struct module **place = place_of(modules, given);
    if (*place)
        return FAIL(call->error, "it is loaded already; `rmmod` removes it");
    char *path = find_library(modules, given);
    if (!path && is_part_of_hercules(given)) {
        log_message("HPX8005I", "module %s has no effect here: it is part of Hercules", given);
        return true;
    }
    if (!path)
        return FAIL(call->error, "there is no such module in %s or %s; set MODPATH", modules->folder, MODULE_FOLDER);
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    free(path);
    if (!library)
        return FAIL(call->error, "%s; build it against hercplex/module.h", dlerror());
    const struct hercplex_module *offer = dlsym(library, "hercplex_module");
    if (!check_offer(call, offer)) {
        dlclose(library);
        return false;
    }
    *place = NEW(struct module);
    **place = (struct module){NULL, name_of(given), library, offer};
    add_offer(call, *place);
    log_message("HPX8140I", "module %s is loaded", (*place)->name);
    return true;
}

static void unload(struct desk *desk, struct module **place)
{
    struct module *module = *place;
    for (struct added_verb **verb = &desk->added_verbs; *verb;) {
        struct module_command *command = (*verb)->state;
        if (command->module == module) {
            command->command = NULL;
            *verb = (*verb)->next;
        } else {
            verb = &(*verb)->next;
        }
    }
    for (struct added_driver **added = &desk->machine->added_drivers; *added;) {
        struct module_driver *driver = (struct module_driver *)*added;
        if (driver->module == module) {
            *added = driver->added.next;
            free(driver);
        } else {
            added = &driver->added.next;
        }
    }
    *place = module->next;
    dlclose(module->library);
    free(module->name);
    free(module);
}

static bool remove_one(struct call *call, const char *given)
{
    struct module **place = place_of(call->state, given);
    if (!*place)
        return FAIL(call->error, "it is not loaded; `lsmod` shows those that are");
    const struct hercplex_device_type *type;
    FOR_EACH (type, (*place)->offer->device_types)
        for (size_t i = 0; i < call->machine->attachment_count; i++)
            if (strcasecmp(call->machine->attachments[i].type, type->name) == 0)
                return FAIL(call->error, "device %04X needs it; detach that first",
                            call->machine->attachments[i].device->number);
    unload(call->desk, place);
    log_message("HPX8141I", "module %s is removed", given);
    return true;
}

static bool is_s370_extension(const char *given)
{
    char *name = name_of(given);
    const bool is = strcasecmp(name, "s37x") == 0;
    free(name);
    return is;
}

static bool for_each_operand(struct call *call)
{
    for (const char *const *name = call->operands; *name; name++) {
        const bool loads = call->verb->variant;
        if (!(is_s370_extension(*name) ? switch_s370_extension(call, loads)
                                       : (loads ? load_one : remove_one)(call, *name))) {
            error_add_place(call->error, "%s", *name);
            return false;
        }
    }
    return true;
}

static bool list(struct call *call)
{
    const struct modules *modules = call->state;
    for (const struct module *module = modules->first; module; module = module->next) {
        const struct hercplex_module *offer = module->offer;
        log_message("HPX8142I", "%s, for header version %u: %s", module->name, offer->version,
                    offer->summary ? offer->summary : "");
        const struct hercplex_command *command;
        FOR_EACH (command, offer->commands)
            log_message("HPX8142I", "  command %s", command->name);
        const struct hercplex_device_type *type;
        FOR_EACH (type, offer->device_types)
            log_message("HPX8142I", "  device type %s", type->name);
        const struct hercplex_instruction *instruction;
        FOR_EACH (instruction, offer->instructions)
            log_message("HPX8142I", "  instruction %02X", instruction->opcode);
    }
    if (!modules->first)
        log_message("HPX8142I", "no module is loaded");
    return true;
}

static bool set_folder(struct call *call)
{
    struct modules *modules = call->state;
    if (call->count) {
        free(modules->folder);
        modules->folder = alloc_string(call->operands[0]);
        symbols_define(call->desk->symbols, "MODPATH", modules->folder);
    }
    return call_show(call, "%s", modules->folder);
}

static void destroy(struct desk *desk, void *state)
{
    struct modules *modules = state;
    while (modules->first)
        unload(desk, &modules->first);
    for (struct module_command *command = modules->commands, *next; command; command = next) {
        next = command->next;
        free((char *)command->added.verb.names);
        free((char *)command->added.verb.usage);
        free((char *)command->added.verb.summary);
        free(command);
    }
    free(modules->folder);
    free(modules);
}

enum { TRAITS = VERB_STATEMENT | VERB_PAUSED };

static const struct verb verbs[] = {
    {"ldmod", for_each_operand, 1, OPERANDS_ANY, TRAITS, "FILE...", "Load modules",
     "Modules are built against hercplex/module.h", true},
    {"rmmod", for_each_operand, 1, OPERANDS_ANY, TRAITS, "NAME...", "Remove modules", NULL, false},
    {"lsmod lsdep", list, 0, 1, 0, "", "List the modules and what they add", NULL, 0},
    {"modpath", set_folder, 0, 1, VERB_STATEMENT, "[FOLDER]", "Say where modules are; else $HERCULES_LIB, or here",
     NULL, 0},
};

const struct verb_group modules_verbs = {"Modules", verbs, COUNT_OF(verbs), .create = create, .destroy = destroy};
