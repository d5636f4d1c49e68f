/* Writes what a node needs before it can start: its configuration, keys and links, and its missing volumes. */
#pragma once

#include "cluster/host/place.h"

bool deploy_node(const struct place *place, const json_t *spec, struct error *error);
