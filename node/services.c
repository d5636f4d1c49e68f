#include "node/services.h"

#include "base/loop.h"
#include "base/symbols.h"
#include "dasd/pool.h"
#include "devices/link/registry.h"
#include "devices/services.h"
#include "shrd/locate.h"

void services_start(struct device_services *services)
{
    services->loop = loop_start();
    services->workers = workers_create();
    services->links = link_registry_create();
    services->symbols = symbols_create();
    services->images = image_pool_create(NULL);
    services->locator = locator_create(services->loop, services->workers, services->images);
    device_services_start(services);
}

void services_stop(struct device_services *services)
{
    device_services_stop(services);
    link_registry_destroy(services->links);
    locator_destroy(services->locator);
    workers_destroy(services->workers);
    image_pool_destroy(services->images);
    loop_stop(services->loop);
    symbols_destroy(services->symbols);
}
