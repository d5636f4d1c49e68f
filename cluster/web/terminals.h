/* Connections from the page's 3270 to nodes' terminal ports. The bytes pass through untouched, in hexadecimal. Any
 * thread may call. */
#pragma once

#include "cluster/json.h"

struct web_terminals;

struct web_terminals *web_terminals_create(void);
/* Ends every connection, and allows no more. */
void web_terminals_close(struct web_terminals *terminals);
void web_terminals_destroy(struct web_terminals *terminals);

/* The reply has an "id". */
json_t *web_terminal_open(struct web_terminals *terminals, const json_t *node);

/* "read" waits a few seconds for "data"; "write" and "close" are the others. A terminal that is not used for a while
 * is closed, because its page has gone. */
json_t *web_terminal_use(struct web_terminals *terminals, const char *id, const char *action, const char *data);
