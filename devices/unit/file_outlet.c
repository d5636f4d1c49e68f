#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/file.h"
#include "devices/common.h"
#include "devices/unit/outlet.h"

enum { GUEST_NAME_SIZE = 128, WRITE_FLAGS = O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_NOCTTY | O_CLOEXEC };

struct file_outlet {
    struct outlet outlet;
    char *given; /* by the operator */
    char guest_name[GUEST_NAME_SIZE];
    bool append;
    bool begun; /* the present file holds this run's output */
    int descriptor;
};

static const struct outlet_ops file_outlet_ops;

static struct file_outlet *file_of(struct outlet *outlet)
{
    return CONTAINER_OF(outlet, struct file_outlet, outlet);
}

static const char *name_in(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static const char *extension_of(const char *path)
{
    const char *name = name_in(path), *dot = strrchr(name, '.');
    return dot && dot != name ? dot : name + strlen(name);
}

static char *present_path(const struct file_outlet *file)
{
    if (!*file->guest_name)
        return alloc_string(file->given);
    return alloc_format("%.*s%s%s", (int)(name_in(file->given) - file->given), file->given, file->guest_name,
                        extension_of(file->given));
}

static char *generation_path(const char *path, unsigned generation)
{
    const char *extension = extension_of(path);
    return generation ? alloc_format("%.*s_%u%s", (int)(extension - path), path, generation, extension)
                      : alloc_string(path);
}

static bool generation_exists(const char *path, unsigned generation)
{
    struct stat status;
    char *older = generation_path(path, generation);
    const bool exists = lstat(older, &status) == 0;
    free(older);
    return exists;
}

static bool move_aside(const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0)
        return true;
    unsigned generation = 1;
    while (generation_exists(path, generation))
        generation++;
    bool good = true;
    for (; good && generation > 0; generation--) {
        char *from = generation_path(path, generation - 1), *to = generation_path(path, generation);
        good = file_rename(NULL, from, to, error);
        free(from);
        free(to);
    }
    return good;
}

static bool cannot_write(const char *path, struct error *error)
{
    return FAIL(error, "cannot write %s: %s; check its folder and permissions", path, strerror(errno));
}

/* The operator's name may be a link; a guest's may not. */
static int descriptor(struct outlet *outlet, struct error *error)
{
    struct file_outlet *file = file_of(outlet);
    if (file->descriptor >= 0)
        return file->descriptor;
    char *path = *file->guest_name ? present_path(file) : file_real_path(file->given);
    if (file->append || file->begun || move_aside(path, error)) {
        file->descriptor = open(path, WRITE_FLAGS | (*file->guest_name ? O_NOFOLLOW : 0), 0666);
        file->begun = file->descriptor >= 0 || cannot_write(path, error);
    }
    free(path);
    return file->descriptor;
}

static bool release(struct outlet *outlet, struct error *error)
{
    struct file_outlet *file = file_of(outlet);
    const bool good = file->descriptor < 0 || close(file->descriptor) == 0 || cannot_write(file->given, error);
    file->descriptor = -1;
    return good;
}

static void describe(struct outlet *outlet, json_t *state)
{
    char *path = present_path(file_of(outlet));
    state_set_text(state, "file", "%s", path);
    state_set_text(state, "summary", "%s", path);
    free(path);
}

static void destroy(struct outlet *outlet)
{
    free(file_of(outlet)->given);
    free(file_of(outlet));
}

static const struct outlet_ops file_outlet_ops = {descriptor, release, describe, destroy};

bool file_outlet_check(const char *path, struct error *error)
{
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode))
        return FAIL(error, "%s is a folder; name a file in it", path);
    char *folder = file_folder(path);
    const bool good = access(exists ? path : folder, W_OK) == 0 || cannot_write(path, error);
    free(folder);
    return good;
}

struct outlet *file_outlet_open(const char *path, bool append, struct error *error)
{
    if (!file_exists(path)) {
        const int created = open(path, WRITE_FLAGS, 0666);
        if (created < 0) {
            cannot_write(path, error);
            return NULL;
        }
        close(created);
    }
    struct file_outlet *file = NEW(struct file_outlet);
    *file = (struct file_outlet){{&file_outlet_ops}, alloc_string(path), .append = append, .descriptor = -1};
    return &file->outlet;
}

/* Where the output has no extension, a dot would let the guest name any file in the folder. */
void file_outlet_name(struct outlet *outlet, const char *name)
{
    struct file_outlet *file = file_of(outlet);
    const bool dots = *extension_of(file->given);
    size_t length = 0;
    for (name += strspn(name, " "); name[strspn(name, " ")] && length < GUEST_NAME_SIZE - 1; name++) {
        const bool safe = *name > ' ' && *name <= '~' && !strchr("/\\", *name) && (*name != '.' || (dots && length)) &&
                          (*name != '-' || length);
        if (*name != ' ' || name[1] != ' ')
            file->guest_name[length++] = (char)(safe ? *name : *name == ' ' ? '-' : '_');
    }
    file->guest_name[length] = '\0';
    file->begun = false;
}

void file_outlet_save(struct outlet *outlet, json_t *state)
{
    if (outlet->ops != &file_outlet_ops)
        return;
    state_set_text(state, "guest_name", "%s", file_of(outlet)->guest_name);
    state_set_number(state, "begun", file_of(outlet)->begun);
}

void file_outlet_restore(struct outlet *outlet, const json_t *state)
{
    const char *name = json_string_value(json_object_get(state, "guest_name"));
    if (outlet->ops != &file_outlet_ops || !name)
        return;
    file_outlet_name(outlet, name);
    file_of(outlet)->begun = state_number(state, "begun");
}
