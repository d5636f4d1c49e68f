#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>

void log_message(const char *id, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    flockfile(stdout);
    if (id)
        printf("%s ", id);
    vprintf(format, arguments);
    putchar('\n');
    fflush(stdout);
    funlockfile(stdout);
    va_end(arguments);
}
