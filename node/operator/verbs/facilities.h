/* What other verbs need of the facilities. */
#pragma once

#include "node/operator/verb.h"

/* Hercules' module S37X. The complex is paused. */
bool switch_s370_extension(struct call *call, bool on);
