#include "ctc/drivers.h"

#include <ctype.h>

#include "config.h"
#include "ctc/ctce/ctce.h"
#include "ctc/ctci.h"
#include "ctc/ctct.h"
#include "ctc/lcs/lcs.h"
#include "ctc/ptp/ptp.h"
#include "ctc/qeth/qeth.h"

enum { TYPE_SIZE = 8 };

static const struct device_driver *const drivers[] = {
#ifdef HAVE_NETTLE
    &ptp_driver,
#endif
    &ctct_driver, &ctce_driver, &ctci_driver, &lcs_driver, &qeth_driver};

static const struct device_driver *driver_of(const char *type)
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (drivers[i]->handles(type))
            return drivers[i];
    return NULL;
}

static bool handles(const char *type)
{
    return strcmp(type, "3088") == 0 || driver_of(type);
}

/* Rewrites `3088 KIND OPERANDS` as `KIND OPERANDS`, with `type` to hold the kind. */
static const struct device_driver *choose(struct device_statement *statement, char *type, struct error *error)
{
    if (strcmp(statement->type, "3088") == 0 && statement->count) {
        for (size_t i = 0; i < TYPE_SIZE - 1 && statement->operands[0][i]; i++)
            type[i] = (char)toupper((unsigned char)statement->operands[0][i]);
        statement->type = type;
        statement->operands++;
        statement->count--;
    }
    const struct device_driver *driver = driver_of(statement->type);
    if (!driver)
        error_set(error, "a 3088 needs its kind first; write CTCE, CTCI, CTCT, LCS or PTP after the type");
    return driver;
}

static bool check(const struct device_statement *given, struct error *error)
{
    struct device_statement statement = *given;
    char type[TYPE_SIZE] = "";
    const struct device_driver *driver = choose(&statement, type, error);
    return driver && driver->check(&statement, error);
}

static struct device *open_device(const struct device_statement *given, const struct device_services *services,
                                  struct error *error)
{
    struct device_statement statement = *given;
    char type[TYPE_SIZE] = "";
    const struct device_driver *driver = choose(&statement, type, error);
    return driver ? driver->open(&statement, services, error) : NULL;
}

const struct device_driver adapter_driver = {.handles = handles, .check = check, .open = open_device};
