#include "cluster/host/survey.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/net.h"
#include "base/parse.h"

static json_t *local_ports(bool only_listening)
{
    static const char *const tables[] = {"/proc/net/tcp", "/proc/net/tcp6"};
    json_t *ports = json_array();
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        FILE *table = fopen(tables[i], "re");
        if (!table)
            continue;
        char row[256], port[5], state[3];
        uint64_t number;
        while (fgets(row, sizeof row, table))
            if (sscanf(row, "%*s %*[0-9A-F]:%4s %*s %2s", port, state) == 2 &&
                (!only_listening || strcmp(state, "0A") == 0) && parse_hex(port, UINT16_MAX, &number))
                json_array_append_new(ports, json_integer((json_int_t)number));
        fclose(table);
    }
    return ports;
}

bool survey_listens(uint16_t port)
{
    json_t *ports = local_ports(true);
    const bool found = list_contains_integer(ports, port);
    json_decref(ports);
    return found;
}

json_t *survey_host(void)
{
    json_t *survey = json_pack("{sb so so}", "ok", true, "ports", local_ports(true), "bound", local_ports(false));
    char name[NET_HOST_SIZE] = "", caller[64], called[64];
    gethostname(name, sizeof name - 1);
    set_text(survey, "name", name);
    const char *connection = getenv("SSH_CONNECTION");
    if (connection && sscanf(connection, "%63s %*s %63s", caller, called) == 2) {
        set_text(survey, "caller", caller);
        set_text(survey, "called", called);
    }
    return survey;
}
