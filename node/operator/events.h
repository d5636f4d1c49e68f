/* What the desk does when a CPU stops, takes a program check, or asks for something. */
#pragma once

#include "node/operator/desk.h"

struct complex_events desk_events(struct desk *desk);
