#include "devices/services.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/codepage.h"
#include "devices/console/keyboards.h"
#include "devices/settings.h"
#include "devices/tape/automount.h"
#include "devices/terminal/terminals.h"

void device_services_start(struct device_services *services)
{
    services->codepage = NEW(struct codepage);
    *services->codepage = *codepage_default();
    services->settings = NEW(struct device_settings);
    services->settings->automount = automount_create();
    services->settings->service_codepage = NEW(struct codepage);
    if (!codepage_load(services->settings->service_codepage, "819/500", &(struct error){""}))
        *services->settings->service_codepage = *codepage_default();
    services->keyboards = keyboards_create();
    services->terminals = terminals_create(services);
}

void device_services_stop(struct device_services *services)
{
    terminals_destroy(services->terminals);
    keyboards_destroy(services->keyboards);
    automount_destroy(services->settings->automount);
    free(services->settings->service_codepage);
    free(services->settings);
    free(services->codepage);
}
