/* The node's side of hercplex/module.h. */
#pragma once

#include "devices/driver.h"
#include "node/cpu/cpu.h"
#include "node/modules/hercplex/module.h"

extern const struct hercplex_host module_host;

struct device *module_open_device(const struct hercplex_device_type *type, const struct device_statement *statement,
                                  struct error *error);

/* The context is a struct hercplex_instruction. */
void module_run_instruction(const void *context, struct cpu *cpu, const uint8_t *bytes);

/* Takes what a module's function said when it failed. Returns false. */
bool module_failure(const struct hercplex_error *said, struct error *error);
