#pragma once

#include "node/operator/script.h"

struct scripts *desk_scripts(struct desk *desk);
