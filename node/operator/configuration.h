/* The configuration file. Its statements take effect as they are read; its devices are attached once all of it has
 * been found good, so that a mistake changes no file. */
#pragma once

#include "node/operator/desk.h"

struct configuration;

/* Logs every error. The statements, which come from flags, are read first. The path may be null. */
struct configuration *configuration_read(struct desk *desk, const struct words *statements, const char *path);
void configuration_free(struct configuration *configuration);

/* Checks each device, then unless the desk is only checking attaches them. False if anything in the file was wrong;
 * `keep_going` leaves out the devices that fail instead. */
bool configuration_apply(struct configuration *configuration, bool keep_going);

/* Gives the commands that had to wait until the node had started. */
void configuration_run_commands(struct configuration *configuration);

/* For the verbs and interpreters that feed it. */
bool configuration_include(struct configuration *configuration, const char *path, const struct origin *origin,
                           struct error *error);
void configuration_forgive_includes(struct configuration *configuration);
bool configuration_line(struct configuration *configuration, const char *line, const struct origin *origin);
