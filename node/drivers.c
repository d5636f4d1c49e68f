/* Every kind of device that a node can have. */
#include "devices/drivers.h"
#include "base/alloc.h"
#include "ctc/drivers.h"
#include "devices/disk/disk.h"
#include "node/machine.h"

/* clang-format off */
static const struct device_driver *const built_in[] = {
    &adapter_driver,
    &disk_driver,
    &reader_driver,
    &punch_driver,
    &printer_driver,
    &panel_console_driver,
    &telnet_console_driver,
    &display_driver,
    &tape_driver,
    NULL,
};
/* clang-format on */

const struct device_driver *machine_driver(const struct machine *machine, const char *type)
{
    for (size_t i = machine->added_driver_count; i-- > 0;)
        if (machine->added_drivers[i]->handles(type))
            return machine->added_drivers[i];
    for (const struct device_driver *const *driver = built_in; *driver; driver++)
        if ((*driver)->handles(type))
            return *driver;
    return NULL;
}

void machine_add_driver(struct machine *machine, const struct device_driver *driver)
{
    machine->added_drivers = alloc_resize(machine->added_drivers, machine->added_driver_count + 1, sizeof(void *));
    machine->added_drivers[machine->added_driver_count++] = driver;
}

void machine_remove_driver(struct machine *machine, const struct device_driver *driver)
{
    size_t kept = 0;
    for (size_t i = 0; i < machine->added_driver_count; i++)
        if (machine->added_drivers[i] != driver)
            machine->added_drivers[kept++] = machine->added_drivers[i];
    machine->added_driver_count = kept;
}
