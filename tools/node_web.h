/* Joins the node's HTTP statements to the web console. */
#pragma once

#include "node/operator/web.h"

extern const struct web_server_ops node_web_server;
