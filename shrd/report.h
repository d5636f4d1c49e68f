/* Shows an operator what shrd_server_describe says. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* Logs a few lines for one volume, and one for each of its clients. */
void report_volume(const json_t *volume);
