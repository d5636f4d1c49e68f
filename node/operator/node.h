/* One node, from its configuration to its end. */
#pragma once

#include "base/text.h"

struct node_options {
    const char *configuration; /* null for none */
    const char *script, *control, *log_file;
    struct words statements; /* read before the configuration */
    const struct web_server_ops *web;
    double test_factor;
    bool daemon, check, keep_going;
};

/* False if it could not start, or could not end cleanly; the log says why. */
bool node_run(const struct node_options *options);
