#include "devices/terminal/terminal.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "devices/common.h"

static bool read_group(const char *word, struct terminal_rules *rules, struct error *error)
{
    if (strcmp(word, "*") == 0)
        return true;
    uint64_t number;
    bool good = isalpha((unsigned char)*word) && strlen(word) < GROUP_SIZE &&
                !(strlen(word) <= 4 && parse_hex(word, UINT16_MAX, &number));
    for (size_t i = 0; good && word[i]; i++) {
        good = isalnum((unsigned char)word[i]);
        rules->group[i] = (char)toupper((unsigned char)word[i]);
    }
    return good || FAIL(error,
                        "%s is no group; write * or 1 to 8 letters and digits that start with a letter and are "
                        "not a device number",
                        word);
}

static bool read_network(const char *address, const char *mask, struct net_network *network, struct error *error)
{
    if (!mask)
        return net_parse_network(address, network, error);
    struct in_addr bits = {0};
    const bool dotted = inet_pton(AF_INET, mask, &bits) == 1;
    const uint32_t host_bits = ~ntohl(bits.s_addr);
    if (!dotted || (host_bits & (host_bits + 1)))
        return FAIL(error, "%s is no subnet mask; write one such as 255.255.255.0", mask);
    char *range = alloc_format("%s/%d", address, __builtin_popcount(bits.s_addr));
    const bool good = net_parse_network(range, network, error);
    free(range);
    return good;
}

static bool parse(size_t count, const char *const *operands, struct terminal_rules *rules, struct error *error)
{
    *rules = (struct terminal_rules){.prompts = !count || !word_among(operands[0], "noprompt")};
    operands += !rules->prompts;
    count -= !rules->prompts;
    if (count > 3)
        return FAIL(error, "%s is one operand too many; write [noprompt] [GROUP|* [ADDRESS [MASK]]]", operands[3]);
    return (count < 1 || read_group(operands[0], rules, error)) &&
           (count < 2 || read_network(operands[1], count > 2 ? operands[2] : NULL, &rules->network, error));
}

bool terminal_check(const struct device_statement *statement, struct error *error)
{
    struct terminal_rules rules;
    return sessions_available(error) && parse(statement->count, statement->operands, &rules, error);
}

void terminal_prepare(struct terminal *terminal, const struct device_services *services)
{
    terminal->server = services->terminals;
    terminal->notifier = notifier_create(&terminal->device, services->loop);
}

struct device *terminal_open(struct terminal *terminal, const struct device_statement *statement, struct error *error)
{
    if (!sessions_available(error) || !parse(statement->count, statement->operands, &terminal->rules, error)) {
        notifier_destroy(terminal->notifier);
        free(terminal);
        return NULL;
    }
    if (terminals_add(terminal->server, terminal, error))
        return &terminal->device;
    terminal_close(&terminal->device, error);
    return NULL;
}

void terminal_connect(struct terminal *terminal, struct session *session)
{
    char address[NET_TEXT_SIZE];
    const struct client *client = session_client(session);
    terminal->session = session;
    device_log(&terminal->device, "HHC01018I", "COMM: client %s devtype %s: connected",
               net_format(&client->address, address), client->type);
    terminal->events->connected(terminal, client);
    notifier_signal(terminal->notifier, UNIT_DEVICE_END);
}

void terminal_disconnect(struct terminal *terminal)
{
    char address[NET_TEXT_SIZE];
    const struct client *client = session_client(terminal->session);
    device_log(&terminal->device, "HHC01022I", "COMM: client %s devtype %s: disconnected",
               net_format(&client->address, address), client->type);
    terminal->session = NULL;
    terminal->events->clear(terminal);
    notifier_wake(terminal->notifier);
    if (terminal->kind == TERMINAL_DISPLAY) { /* VM logs its user off on this */
        terminal->device.sense[0] = SENSE_INTERVENTION_REQUIRED;
        notifier_signal(terminal->notifier, UNIT_ATTENTION | UNIT_DEVICE_END | UNIT_CHECK);
    }
}

enum command_progress terminal_not_ready(struct terminal *terminal, struct command *command)
{
    command_fail(&terminal->device, command, SENSE_INTERVENTION_REQUIRED);
    if (!command->repeated)
        command->status = UNIT_CHECK;
    return COMMAND_DONE;
}

struct terminal *terminal_enter(struct device *device)
{
    struct terminal *terminal = CONTAINER_OF(device, struct terminal, device);
    pthread_mutex_lock(&terminal->server->lock);
    return terminal;
}

void terminal_leave(struct terminal *terminal)
{
    pthread_mutex_unlock(&terminal->server->lock);
}

void terminal_reset(struct device *device)
{
    struct terminal *terminal = terminal_enter(device);
    terminal->events->clear(terminal);
    device_forget_sense(device);
    terminal_leave(terminal);
}

bool terminal_reinit(struct device *device, size_t count, const char *const *operands, struct error *error)
{
    struct terminal_rules rules;
    if (!parse(count, operands, &rules, error))
        return false;
    struct terminal *terminal = terminal_enter(device);
    terminal->rules = rules;
    if (terminal->session)
        notifier_signal(terminal->notifier, UNIT_DEVICE_END);
    terminal_leave(terminal);
    return true;
}

void terminal_describe(struct device *device, json_t *state)
{
    struct terminal *terminal = terminal_enter(device);
    const char *group = terminal->rules.group;
    char address[NET_TEXT_SIZE] = "no client";
    if (terminal->session) {
        const struct client *client = session_client(terminal->session);
        state_set_text(state, "client", "%s", net_format(&client->address, address));
        state_set_text(state, "client_type", "%s", client->type);
    }
    state_set_text(state, "summary", "%s%s%s", address, *group ? ", group " : "", group);
    state_set_text(state, "group", "%s", group);
    json_object_set_new(state, "connected", json_boolean(terminal->session));
    terminal_leave(terminal);
}

bool terminal_close(struct device *device, struct error *error)
{
    (void)error;
    struct terminal *terminal = CONTAINER_OF(device, struct terminal, device);
    terminals_remove(terminal->server, terminal);
    notifier_destroy(terminal->notifier);
    free(terminal);
    return true;
}
