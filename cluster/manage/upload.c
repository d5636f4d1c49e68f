#include "cluster/manage/upload.h"

#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "cluster/files.h"
#include "cluster/manage/lifecycle.h"

enum { PIECE_SIZE = 3 << 20 };

static bool send_piece(struct project *project, const json_t *node, const char *name, FILE *file, bool *last)
{
    const size_t room = sodium_base64_ENCODED_LEN(PIECE_SIZE, sodium_base64_VARIANT_ORIGINAL);
    uint8_t *bytes = alloc_bytes(PIECE_SIZE);
    char *text = alloc_bytes(room);
    const json_int_t offset = ftello(file);
    const size_t length = fread(bytes, 1, PIECE_SIZE, file);
    *last = length < PIECE_SIZE;
    bool sent = !ferror(file) || complain("cannot read %s: %s; name a plain file", name, strerror(errno));
    if (sent) {
        sodium_bin2base64(text, room, bytes, length, sodium_base64_VARIANT_ORIGINAL);
        json_t *fields = json_pack("{ss sI ss sb}", "path", name, "offset", offset, "data", text, "last", *last);
        json_t *reply = hosts_call_one(project->hosts, node_request(node, "put", fields));
        sent = reply_is_good(node, reply);
        json_decref(reply);
    }
    free(bytes);
    free(text);
    return sent;
}

static bool upload(struct project *project, const json_t *node, const char *name)
{
    json_t *reply = hosts_call_one(project->hosts,
                                   node_request(node, "inspect", json_pack("{ss sb}", "path", name, "in_root", true)));
    bool good = reply_is_good(node, reply), done = get_flag(reply, "exists");
    json_decref(reply);
    if (!good || done)
        return good;
    const char *path = arena_keep(project->arena, path_join(project->root, name));
    FILE *file = fopen(path, "re");
    if (!file)
        return complain("cannot read %s: %s; correct its name", path, strerror(errno));
    lifecycle_say(project, node, "copying %s to %s", name, get_text(json_object_get(node, "host"), "name"));
    while (good && !done)
        good = send_piece(project, node, name, file, &done);
    fclose(file);
    return good;
}

bool upload_files(struct project *project, const json_t *node)
{
    EACH_JSON (name, json_object_get(node, "copy"))
        if (*get_text(json_object_get(node, "host"), "ssh") && !upload(project, node, text_of(name)))
            return false;
    return true;
}
