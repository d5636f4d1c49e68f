/* The agent's requests that keep copies of volumes. Their paths are relative to the plex's folder. */
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "cluster/files.h"
#include "cluster/host/agent.h"
#include "dasd/copy.h"
#include "dasd/image.h"

static const char *in_root(const struct place *place, const json_t *request, const char *key)
{
    return place_resolve(place, place->root, get_text(request, key));
}

static json_t *outcome(bool good, const struct error *error)
{
    return good ? good_reply() : failed_reply(error->text);
}

/* Makes "folder", and the link "snapshot" to it among the node's files: a name that is safe in a console command. */
json_t *agent_open_snapshot(const struct place *place, const json_t *request)
{
    struct error error;
    const char *folder = in_root(place, request, "folder");
    return outcome(make_folders(folder, MODE_PROGRAM, &error) && place_make(place, &error) &&
                       place_link(place, "snapshot", folder, &error),
                   &error);
}

static bool copy_image(const struct image_options *source, const char *path, struct error *error)
{
    struct image_pool *pool = image_pool_create(NULL);
    struct volume *volume = image_open(pool, source, error);
    struct image_copy *copy = volume ? image_copy_begin(volume, path, error) : NULL;
    const bool copied = copy && image_copy_finish(copy, NULL, error);
    struct error unused; /* it was only read */
    if (volume)
        volume->ops->close(volume, &unused);
    image_pool_destroy(pool);
    return copied;
}

/* Copies the image "file", with its "shadows", to "copy". No node may be writing it. A missing file is "absent". */
json_t *agent_copy_image(const struct place *place, const json_t *request)
{
    const char *shadows = get_text(request, "shadows");
    const struct image_options source = {.path = in_root(place, request, "file"),
                                         .access = IMAGE_READ,
                                         .shadows = *shadows ? place_resolve(place, place->dir, shadows) : NULL,
                                         .device_type = (uint16_t)get_integer(request, "type")};
    struct error error;
    if (!file_exists(source.path))
        return json_pack("{sb sb}", "ok", true, "absent", true);
    return outcome(copy_image(&source, in_root(place, request, "copy"), &error), &error);
}

/* Removes the files of a folder whose names are `stem` and then something that matches `pattern`. */
static bool remove_matching(const struct place *place, const char *folder, const char *stem, const char *pattern,
                            struct error *error)
{
    DIR *listing = opendir(folder);
    if (!listing)
        return errno == ENOENT || FAIL(error, "cannot read %s: %s; check its permissions", folder, strerror(errno));
    bool good = true;
    for (const struct dirent *entry; good && (entry = readdir(listing));)
        if (strncmp(entry->d_name, stem, strlen(stem)) == 0 &&
            fnmatch(pattern, entry->d_name + strlen(stem), FNM_PERIOD * !*stem) == 0)
            good = file_remove(NULL, place_resolve(place, folder, entry->d_name), error);
    closedir(listing);
    return good;
}

/* Puts the image "copy" in place of "file" in two steps, so that every volume can be prepared before any changes:
 * "step" is "prepare", and then "commit" or "abandon". */
json_t *agent_restore_image(const struct place *place, const json_t *request)
{
    const char *file = arena_keep(place->arena, file_real_path(in_root(place, request, "file")));
    const char *draft = arena_format(place->arena, "%s.restoring", file),
               *folder = arena_keep(place->arena, file_folder(file));
    const struct image_options source = {.path = in_root(place, request, "copy"),
                                         .access = IMAGE_READ,
                                         .device_type = (uint16_t)get_integer(request, "type")};
    struct error error;
    if (has_text(request, "step", "abandon"))
        return outcome(file_remove(NULL, draft, &error), &error);
    if (has_text(request, "step", "prepare"))
        return outcome((!file_exists(file) || file_check_unwritten(file, &error)) && make_folders_for(file, &error) &&
                           file_remove(NULL, draft, &error) && copy_image(&source, draft, &error),
                       &error);
    /* A killed server leaves a journal and a list of lease holders, which describe the old contents. */
    return outcome(remove_matching(place, folder, basename(file), ".journal", &error) &&
                       remove_matching(place, folder, basename(file), ".????.holders", &error) &&
                       remove_matching(place, place_file(place, "."), "", "????.????.holders", &error) &&
                       file_rename(NULL, draft, file, &error) && file_sync_folder(NULL, file, &error),
                   &error);
}

json_t *agent_remove_snapshot(const struct place *place, const json_t *request)
{
    struct error error;
    const char *folder = in_root(place, request, "folder");
    const bool emptied = remove_matching(place, folder, "", "*.image*", &error);
    rmdir(folder);
    return outcome(emptied, &error);
}
