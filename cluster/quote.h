/* Users' text made safe for the places it goes. Each result is from malloc. */
#pragma once

#include <stdio.h>

/* One word for a POSIX shell. */
char *quote_shell(const char *text);

/* One word of a command line in a systemd unit. */
char *quote_systemd(const char *text);

/* A scalar for a YAML file: bare if that is safe. */
char *quote_yaml(const char *text);

/* A name that can stand in a path, a unit name or a DNS label, and that differs for different names: at most
 * SLUG_MOST of the characters a to z, 0 to 9 and -. A name that is such already stays as it is. */
enum { SLUG_MOST = 28 };
char *quote_slug(const char *name);

/* Prints a guest's or a peer's text with control characters shown as ^X, so that it cannot drive a terminal. */
void print_visibly(FILE *stream, const char *text);
