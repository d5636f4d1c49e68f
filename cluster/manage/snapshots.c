/* Where snapshots are kept, and their list. */
#include "cluster/manage/snapshots.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cluster/files.h"
#include "cluster/quote.h"
#include "dasd/geometry.h"

static const char *slug(struct project *project, const char *name)
{
    return arena_keep(project->arena, quote_slug(name));
}

static const char *shelf(struct project *project)
{
    return arena_format(project->arena, "snapshots/%s", slug(project, get_text(project->plan, "name")));
}

const char *snapshot_folder(struct project *project, const char *name)
{
    return arena_format(project->arena, "%s/%s", shelf(project), slug(project, name));
}

const char *snapshot_manifest_path(struct project *project, const char *name)
{
    return arena_format(project->arena, "%s/%s.json", project->root, snapshot_folder(project, name));
}

const char *snapshot_image_name(struct project *project, const json_t *volume)
{
    return arena_format(project->arena, "%s.image", slug(project, get_text(volume, "name")));
}

json_t *snapshot_load(struct project *project, const char *name)
{
    const char *path = snapshot_manifest_path(project, name);
    struct error error;
    json_t *manifest = load_record(path, SNAPSHOT_VERSION, &error);
    if (!manifest && access(path, F_OK) != 0)
        complain("there is no snapshot \"%s\"; `hercplex snapshot list` shows them", name);
    else if (!manifest)
        complain("%s", error.text);
    return manifest;
}

const char *snapshot_new_name(struct project *project, const char *prefix)
{
    char moment[32];
    const time_t now = time(NULL);
    strftime(moment, sizeof moment, "%Y%m%d-%H%M%S", gmtime_r(&now, &(struct tm){0}));
    const char *name = arena_format(project->arena, "%s-%s", prefix, moment);
    for (int count = 2; access(snapshot_manifest_path(project, name), F_OK) == 0; count++)
        name = arena_format(project->arena, "%s-%s-%d", prefix, moment, count);
    return name;
}

json_t *snapshot_request(struct project *project, const char *name, const json_t *volume, const char *op)
{
    const struct disk_model *model = disk_model_named(get_text(volume, "type"));
    const char *copy =
        arena_format(project->arena, "%s/%s", snapshot_folder(project, name), snapshot_image_name(project, volume));
    return node_request(plan_node(project->plan, get_text(volume, "server")), op,
                        json_pack("{ss ss ss si}", "file", get_text(volume, "file"), "shadows",
                                  get_text(volume, "shadows"), "copy", copy, "type", model ? model->device_type : 0));
}

bool snapshot_all_good(const json_t *subjects, json_t *replies)
{
    bool good = true;
    EACH_JSON (reply, replies)
        good &= reply_is_good(json_array_get(subjects, reply_index), reply);
    json_decref(replies);
    return good;
}

json_t *snapshot_list(struct project *project)
{
    json_t *list = json_array();
    const char *folder = arena_format(project->arena, "%s/%s", project->root, shelf(project));
    DIR *listing = opendir(folder);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        const char *extension = strrchr(entry->d_name, '.');
        if (!extension || strcmp(extension, ".json") != 0)
            continue;
        struct error error;
        json_t *manifest =
            load_record(arena_format(project->arena, "%s/%s", folder, entry->d_name), SNAPSHOT_VERSION, &error);
        size_t place = json_array_size(list);
        while (place && get_real(json_array_get(list, place - 1), "time") > get_real(manifest, "time"))
            place--;
        if (manifest)
            json_array_insert_new(list, place, manifest);
        else
            complain("%s", error.text);
    }
    if (listing)
        closedir(listing);
    return list;
}

bool snapshot_discard_images(struct project *project, const char *name)
{
    json_t *servers = json_array();
    EACH_JSON (node, json_object_get(project->plan, "nodes")) {
        bool first = get_flag(node, "serves");
        EACH_JSON (other, servers)
            first &= !json_equal(json_object_get(other, "host"), json_object_get(node, "host"));
        if (first)
            json_array_append(servers, node);
    }
    json_t *fields = json_pack("{ss}", "folder", snapshot_folder(project, name));
    const bool good = snapshot_all_good(servers, hosts_call_each(project->hosts, servers, "remove-snapshot", fields));
    json_decref(servers);
    return good;
}

bool snapshot_remove(struct project *project, const char *name)
{
    json_t *manifest = snapshot_load(project, name);
    json_decref(manifest);
    return manifest && snapshot_discard_images(project, name) && unlink(snapshot_manifest_path(project, name)) == 0;
}
