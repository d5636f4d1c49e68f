#pragma once

#include "node/operator/desk.h"

/* A configuration's statements come in any order: this fits them together once all have been read. */
bool processor_settle(struct desk *desk, struct error *error);
