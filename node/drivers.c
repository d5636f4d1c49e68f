/* Every kind of device that a node can have. */
#include "devices/drivers.h"
#include <strings.h>

#include "ctc/drivers.h"
#include "devices/disk/disk.h"
#include "devices/line/drivers.h"
#include "node/machine.h"

/* clang-format off */
static const struct device_driver *const built_in[] = {
    &adapter_driver,
    &line_driver,
    &absent_3705_driver,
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

const struct device_driver *built_in_driver(const char *type)
{
    const struct device_driver *const *driver = built_in;
    while (*driver && !(*driver)->handles(type))
        driver++;
    return *driver;
}

const struct added_driver *machine_added_driver(const struct machine *machine, const char *type)
{
    const struct added_driver *driver = machine->added_drivers;
    while (driver && strcasecmp(driver->type, type) != 0)
        driver = driver->next;
    return driver;
}

bool machine_knows_type(const struct machine *machine, const char *type)
{
    return built_in_driver(type) || machine_added_driver(machine, type);
}
