#include "node/operator/banner.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "base/log.h"
#include "config.h"
#include "node/cpu/complex.h"

void log_banner(void)
{
    log_message("HPX8008I", "%s", PACKAGE_STRING);
    log_message("HHC01417I",
                "Modes: S/370 ESA/390 z/Arch\nMax CPU Engines: %d\nWith ZLIB support\nWith HET BZIP2 support",
                CPUS_MOST);
#ifdef REGINA_RELEASE
    log_message("HHC01417I", "With Regina REXX support");
    log_message("HHC17528I", "REXX(Regina) VERSION: %s", REGINA_RELEASE);
#endif
}

bool log_copy_to(const char *path, struct error *error)
{
    const int file = path ? open(path, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_CLOEXEC, 0666) : -1;
    if (path && file < 0)
        return FAIL(error, "cannot write %s: %s; choose another file", path, strerror(errno));
    log_set_output(LOG_FILE, file);
    return true;
}
