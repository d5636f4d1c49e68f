/* Facts about this host. */
#pragma once

#include "cluster/json.h"

/* Whether anything listens on a TCP port, found without calling it. */
bool survey_listens(uint16_t port);

/* {"ports": those that are listened on, "bound": those of any socket, "name": the host's own, "caller" and "called":
 * the addresses of the ssh connection that we came by, if any} */
json_t *survey_host(void);
