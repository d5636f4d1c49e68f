#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "devices/line/drivers.h"
#include "devices/link/registry.h"

static enum command_progress execute(struct device *device, struct command *command)
{
    if (command->code != COMMAND_SENSE)
        return command_fail(device, command, SENSE_INTERVENTION_REQUIRED);
    device->sense[0] = SENSE_INTERVENTION_REQUIRED;
    return command_sense(device, command);
}

static void describe(struct device *device, json_t *state)
{
    (void)device;
    json_object_set_new(state, "summary", json_string("not emulated"));
}

static bool close_device(struct device *device, struct error *error)
{
    (void)error;
    free(device);
    return true;
}

static struct device *open_device(const struct device_statement *statement, const struct device_services *services,
                                  struct error *error)
{
    (void)error;
    static const struct device_ops ops = {.execute = execute, .describe = describe, .close = close_device};
    static const char notice[] = "3705 notice";
    link_registry_lock(services->links);
    if (!link_registry_find(services->links, notice, 0)) {
        link_registry_add(services->links, notice, 0, services->links);
        log_message("HPX5020W", "The 3705 is not emulated: %04X and any others stay not ready, and open no port",
                    statement->number);
    }
    link_registry_unlock(services->links);
    struct device *device = NEW(struct device);
    device->ops = &ops;
    device->class = DEVICE_LINE;
    device->sense_length = 1;
    return device;
}

static bool check(const struct device_statement *statement, struct error *error)
{
    (void)statement, (void)error;
    return true;
}

static bool handles(const char *type)
{
    return strcmp(type, "3705") == 0;
}

const struct device_driver absent_3705_driver = {.handles = handles, .check = check, .open = open_device};
