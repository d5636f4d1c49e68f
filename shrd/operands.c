#include "shrd/operands.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/parse.h"
#include "dasd/geometry.h"
#include "dasd/identity.h"

enum { PATIENCE_MOST_SECONDS = 86400 };

static bool is_one_of(const char *word, const char *const *names)
{
    while (*names && strcasecmp(word, *names) != 0)
        names++;
    return *names != NULL;
}

#define IS_ONE_OF(word, ...) is_one_of(word, (const char *const[]){__VA_ARGS__, NULL})

/* A name with no port could be a host or a file that is missing. It is a host only if there is such a host, and
 * nobody is asked about a name that looks like an image's. */
static bool is_host(const char *name)
{
    if (net_is_literal(name))
        return true;
    const char *suffix = strrchr(name, '.');
    if (suffix && (strcasestr(suffix, "ckd") || strcasestr(suffix, "fba") || strpbrk(suffix, "0123456789") ||
                   IS_ONE_OF(suffix, ".img", ".dasd", ".dsk", ".disk", ".vol")))
        return false;
    for (const char *each = name; *each; each++)
        if (!isalnum((unsigned char)*each) && *each != '-' && *each != '.')
            return false;
    struct net_endpoint endpoint = {.port = SHRD_DEFAULT_PORT};
    struct net_addresses addresses;
    struct error ignored;
    snprintf(endpoint.host, sizeof endpoint.host, "%s", name);
    return *name && net_resolve(&endpoint, &addresses, &ignored);
}

static bool is_remote(const char *name)
{
    struct stat status;
    if (lstat(name, &status) == 0 || errno != ENOENT || strpbrk(name, "/\\"))
        return false;
    const char *comma = strrchr(name, ',');
    return strchr(name, ':') || is_host(comma ? comma + 1 : name);
}

/* HOST[:PORT], and for the last of a list [:DEVNUM]. Either number may be empty. */
static bool parse_server(char *text, bool last, struct client_options *options, struct error *error)
{
    char *port = strchr(text[0] == '[' && strchr(text, ']') ? strchr(text, ']') : text, ':');
    char *device = port ? strchr(port + 1, ':') : NULL;
    uint64_t number = options->device;
    if (device)
        *device++ = '\0';
    if (device && (!last || (*device && !parse_hex(device, UINT16_MAX, &number))))
        return FAIL(error, "write HOST:PORT:DEVNUM, with one hexadecimal device number at the end and any IPv6 "
                           "address in brackets");
    options->device = (uint16_t)number;
    if (port && !port[1]) {
        *port = '\0';
        port = NULL;
    }
    if (options->server_count == CLIENT_SERVERS_MOST)
        return FAIL(error, "a volume can have at most %d addresses; name fewer", CLIENT_SERVERS_MOST);
    struct net_endpoint *server = &options->servers[options->server_count++];
    if (*text && !net_parse_endpoint(text, SHRD_DEFAULT_PORT, server, error))
        return false;
    if (!port)
        server->port = 0;
    return server->host[0] || FAIL(error, "the host is missing; write HOST:PORT:DEVNUM");
}

static bool parse_servers(const char *name, struct client_options *options, struct error *error)
{
    char list[CLIENT_SERVERS_MOST * (NET_HOST_SIZE + 16)];
    snprintf(list, sizeof list, "%s", name);
    for (char *rest = list; rest;) {
        char *text = strsep(&rest, ",");
        if (!parse_server(text, !rest, options, error)) {
            error_add_place(error, "%s is neither a file nor a server", name);
            return false;
        }
    }
    uint16_t port = SHRD_DEFAULT_PORT;
    for (size_t i = options->server_count; i-- > 0;) /* a host with no port takes the next one's */
        port = options->servers[i].port = options->servers[i].port ? options->servers[i].port : port;
    return true;
}

static bool parse_number(const char *word, const char *value, uint64_t least, uint64_t most, uint64_t *number,
                         struct error *error)
{
    return parse_decimal(value, least, most, number) ||
           FAIL(error, "%s is out of range; give a decimal number from %ju to %ju", word, (uintmax_t)least,
                (uintmax_t)most);
}

enum outcome { UNKNOWN, TAKEN, WRONG };

static enum outcome outcome_of(bool taken)
{
    return taken ? TAKEN : WRONG;
}

static enum outcome parse_remote_option(const char *word, struct client_options *options, struct error *error)
{
    const char *value;
    uint64_t number = 0;
    bool valid;
    if ((value = parse_option(word, "comp"))) {
        valid = parse_number(word, value, 0, 9, &number, error);
        options->compression_level = (uint8_t)number;
    } else if ((value = parse_option(word, "timeout"))) {
        valid = parse_number(word, value, 1, PATIENCE_MOST_SECONDS, &number, error);
        options->patience_seconds = (uint32_t)number;
    } else if ((value = parse_option(word, "key"))) {
        valid = options->has_key = secure_key_load(value, &options->key, error);
    } else {
        return UNKNOWN;
    }
    return outcome_of(valid);
}

static enum outcome parse_common_option(const char *word, struct disk_operands *operands, struct error *error)
{
    const char *value;
    if (IS_ONE_OF(word, "ro", "readonly", "rdonly")) {
        operands->image.access = IMAGE_KEEP_BASE;
    } else if (IS_ONE_OF(word, "fakewrite", "fakewrt", "fw")) {
        operands->fakes_writes = operands->client.fakes_writes = true;
    } else if ((value = parse_option(word, "sf"))) {
        operands->image.shadows = value;
        return outcome_of(*value || FAIL(error, "sf= names no file; give a pattern such as sf=work_1.cckd"));
    } else if ((value = parse_option(word, "cu"))) {
        operands->control_unit = operands->client.control_unit = value;
        return outcome_of(identity_check_control_unit(value, error));
    } else if ((value = parse_option(word, "sync"))) {
        operands->image.sync_always = IS_ONE_OF(value, "always");
        return outcome_of(IS_ONE_OF(value, "always", "second") ||
                          FAIL(error, "%s is not known; write sync=always or sync=second", word));
    } else if (!IS_ONE_OF(word, "syncio", "syio", "nosyncio", "nosyio", "lazywrite", "nolazywrite", "fulltrackio",
                          "fulltrkio", "ftio", "nofulltrackio", "nofulltrkio",
                          "noftio")) { /* these only tuned Hercules */
        return UNKNOWN;
    }
    return TAKEN;
}

static enum outcome parse_local_option(const char *word, size_t position, bool fba, struct disk_operands *operands,
                                       struct error *error)
{
    uint64_t number = 0;
    const char *serial = parse_option(word, "ser");
    if (serial) {
        operands->serial = serial;
        return outcome_of((strlen(serial) == sizeof((struct volume_identity){0}.serial) &&
                           parse_decimal(serial, 1, UINT64_MAX, &number)) ||
                          FAIL(error, "%s is not a serial number; give twelve digits", word));
    }
    if (!fba || position > 2 || (!isdigit((unsigned char)*word) && strcmp(word, "*") != 0))
        return UNKNOWN;
    if ((position == 1 || *word != '*') && !parse_number(word, word, position - 1, UINT32_MAX, &number, error))
        return WRONG;
    *(position == 1 ? &operands->image.origin : &operands->image.blocks) = (uint32_t)number;
    return TAKEN;
}

bool operands_parse(const struct locate_request *request, struct disk_operands *operands, struct error *error)
{
    if (!request->count)
        return FAIL(error, "the disk has no volume; name an image file or HOST:PORT:DEVNUM");
    const char *name = request->operands[0];
    *operands = (struct disk_operands){
        .remote = is_remote(name),
        .image = {.path = name, .device_type = request->device_type},
        .client = {.name = name,
                   .device = request->device_number,
                   .device_type = request->device_type,
                   .patience_seconds = CLIENT_PATIENCE_SECONDS},
    };
    if (operands->remote && !parse_servers(name, &operands->client, error))
        return false;
    const struct disk_model *model = disk_model_for(request->device_type, 1);
    for (size_t i = 1; i < request->count; i++) {
        const char *word = request->operands[i];
        enum outcome outcome = parse_common_option(word, operands, error);
        if (outcome == UNKNOWN)
            outcome = operands->remote
                          ? parse_remote_option(word, &operands->client, error)
                          : parse_local_option(word, i, !model || model->kind == VOLUME_FBA, operands, error);
        if (outcome == UNKNOWN)
            error_set(error, "\"%s\" is not an option of a %s; use ro, fakewrite, sf=, sync=, cu=%s", word,
                      operands->remote ? "remote disk" : "disk in a file",
                      operands->remote ? ", comp=, key= or timeout=" : " or ser=");
        if (outcome != TAKEN)
            return false;
    }
    if (operands->remote && operands->image.sync_always && !operands->image.shadows)
        return FAIL(error, "sync=always is the server's to decide; put it on the server's statement for %s", name);
    operands->client.read_only = operands->image.access != IMAGE_WRITE || operands->image.shadows;
    return true;
}
