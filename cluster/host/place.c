#include "cluster/host/place.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/net.h"
#include "cluster/files.h"
#include "cluster/timing.h"

const char *place_resolve(const struct place *place, const char *folder, const char *path)
{
    return arena_keep(place->arena, path_join(folder, path));
}

void place_open(struct place *place, const json_t *description)
{
    const char *home = getenv("HOME");
    place->arena = arena_create();
    place->root = place_resolve(place, home ? home : "/", get_text(description, "root"));
    place->dir = place_resolve(place, place->root, get_text(description, "dir"));
    place->state = arena_format(place->arena, "%s", get_text(description, "state"));
}

void place_close(struct place *place)
{
    arena_destroy(place->arena);
}

const char *place_file(const struct place *place, const char *name)
{
    return arena_format(place->arena, "%s/%s/%s", place->dir, place->state, name);
}

bool place_make(const struct place *place, struct error *error)
{
    return make_folders(place->dir, MODE_PROGRAM, error) && make_folders(place_file(place, "."), S_IRWXU, error);
}

bool place_link(const struct place *place, const char *name, const char *target, struct error *error)
{
    const char *path = place_file(place, name);
    unlink(path);
    return symlink(place_resolve(place, place->root, target), path) == 0 ||
           FAIL(error, "cannot make the link %s: %s; use a file system that has them", path, strerror(errno));
}

bool place_lock(const struct place *place, struct error *error)
{
    const char *path = place_file(place, "lock");
    const int descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC, MODE_PRIVATE);
    if (descriptor < 0)
        return FAIL(error, "cannot open %s: %s; check its owner", path, strerror(errno));
    /* A keeper that has said that it ended holds the lock a moment longer. */
    for (int tries = 0; tries < 100; tries++, sleep_seconds(0.01))
        if (fcntl(descriptor, F_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0)
            return true;
    close(descriptor);
    return FAIL(error, "the node is already running in %s; stop it first", place->dir);
}

pid_t place_keeper(const struct place *place)
{
    const int descriptor = open(place_file(place, "lock"), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return 0;
    struct flock lock = {.l_type = F_WRLCK};
    const bool held = fcntl(descriptor, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
    close(descriptor);
    return !held ? 0 : lock.l_pid > 0 ? lock.l_pid : -1;
}

json_t *place_state(const struct place *place)
{
    const bool running = place_keeper(place) != 0;
    struct error unused;
    json_t *state = load_record(place_file(place, "state.json"), NODE_FILES_VERSION, &unused);
    if (!state)
        state = json_pack("{ss sb}", "state", running ? "starting" : "stopped", "ended", !running);
    if (!running && !get_flag(state, "ended")) {
        set_text(state, "state", "failed");
        set_text(state, "detail", "its keeper was killed, or its host restarted");
        json_object_del(state, "pid");
        json_object_del(state, "answers");
    }
    json_object_set_new(state, "running", json_boolean(running && !get_flag(state, "ended")));
    return state;
}

int place_connect(const struct place *place)
{
    /* A socket's path is short, so go by way of the open folder. */
    const int folder = open(place_file(place, "."), O_PATH | O_CLOEXEC);
    if (folder < 0)
        return -1;
    struct net_address address;
    struct error unused;
    const bool named =
        net_unix_address(arena_format(place->arena, "/proc/self/fd/%d/control", folder), &address, &unused);
    const int connection = named ? net_connect(&address, &unused) : -1;
    close(folder);
    return connection;
}
