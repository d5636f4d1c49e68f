#include "devices/services.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/codepage.h"
#include "devices/console/keyboards.h"

void device_services_start(struct device_services *services)
{
    services->codepage = NEW(struct codepage);
    *services->codepage = *codepage_default();
    services->keyboards = keyboards_create();
}

void device_services_stop(struct device_services *services)
{
    keyboards_destroy(services->keyboards);
    free(services->codepage);
}
