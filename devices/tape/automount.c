#include "devices/tape/automount.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/alloc.h"

struct folder {
    char *path; /* real, and ending with a slash */
    bool allowed;
};

struct automount {
    pthread_mutex_t lock;
    size_t count;
    struct folder *folders;
};

struct automount *automount_create(void)
{
    struct automount *automount = NEW(struct automount);
    pthread_mutex_init(&automount->lock, NULL);
    return automount;
}

void automount_destroy(struct automount *automount)
{
    for (size_t i = 0; i < automount->count; i++)
        free(automount->folders[i].path);
    free(automount->folders);
    free(automount);
}

static char *real_folder(const char *folder, struct error *error)
{
    char *dotted = alloc_format("%s/.", folder), *real = *folder ? realpath(dotted, NULL) : NULL, *path = NULL;
    if (real)
        path = alloc_format("%s%s", real, real[1] ? "/" : "");
    else
        error_set(error, "cannot use \"%s\": %s; name a folder", folder, strerror(*folder ? errno : ENOENT));
    free(real);
    free(dotted);
    return path;
}

static size_t index_of(const struct automount *automount, const char *path)
{
    size_t i = 0;
    while (i < automount->count && strcmp(automount->folders[i].path, path) != 0)
        i++;
    return i;
}

bool automount_add(struct automount *automount, const char *folder, bool allowed, struct error *error)
{
    char *path = real_folder(folder, error);
    if (!path)
        return false;
    pthread_mutex_lock(&automount->lock);
    const size_t i = index_of(automount, path);
    if (i == automount->count)
        automount->folders = alloc_resize(automount->folders, ++automount->count, sizeof *automount->folders);
    else
        free(automount->folders[i].path);
    automount->folders[i] = (struct folder){path, allowed};
    pthread_mutex_unlock(&automount->lock);
    return true;
}

bool automount_remove(struct automount *automount, const char *folder, struct error *error)
{
    char *path = real_folder(folder, error);
    pthread_mutex_lock(&automount->lock);
    const size_t i = index_of(automount, path ? path : folder);
    const bool found = i < automount->count;
    if (found) {
        free(automount->folders[i].path);
        memmove(automount->folders + i, automount->folders + i + 1, (--automount->count - i) * sizeof(struct folder));
    }
    pthread_mutex_unlock(&automount->lock);
    free(path);
    return found || FAIL(error, "%s is not in the list; see `automount list`", folder);
}

void automount_each(struct automount *automount, void (*visit)(const char *folder, bool allowed))
{
    pthread_mutex_lock(&automount->lock);
    for (size_t i = 0; i < automount->count; i++)
        visit(automount->folders[i].path, automount->folders[i].allowed);
    pthread_mutex_unlock(&automount->lock);
}

bool automount_is_on(struct automount *automount)
{
    pthread_mutex_lock(&automount->lock);
    const bool on = automount->count;
    pthread_mutex_unlock(&automount->lock);
    return on;
}

static bool is_within(const char *path, const char *folder)
{
    return strncmp(path, folder, strlen(folder)) == 0;
}

static bool is_allowed(const struct automount *automount, const char *home, const char *path)
{
    bool allowed = is_within(path, home);
    for (size_t i = 0; i < automount->count; i++) {
        if (!is_within(path, automount->folders[i].path))
            continue;
        if (!automount->folders[i].allowed)
            return false;
        allowed = true;
    }
    struct stat status;
    return allowed && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

char *automount_resolve(struct automount *automount, const char *name, struct error *error)
{
    pthread_mutex_lock(&automount->lock);
    size_t first = 0;
    while (first < automount->count && !automount->folders[first].allowed)
        first++;
    char *home = first < automount->count ? alloc_string(automount->folders[first].path) : real_folder(".", error);
    char *whole = alloc_format("%s%s", *name == '/' || !home ? "" : home, name), *path = realpath(whole, NULL);
    if (!path || !home || !automount->count || !is_allowed(automount, home, path)) {
        error_set(error, "%s is no file in an AUTOMOUNT folder; put it in one, or mount it with devinit", name);
        free(path);
        path = NULL;
    }
    pthread_mutex_unlock(&automount->lock);
    free(whole);
    free(home);
    return path;
}
