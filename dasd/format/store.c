#include "dasd/format/store.h"

#include <errno.h>

struct file *store_open_file(const char *path, const struct store_options *options, struct error *error)
{
    /* Minidisks in one file have a writer each, so only their locks can tell a clash. */
    bool whole = !options->origin && !options->blocks;
    if (options->writable && whole && !file_check_unwritten(path, error)) {
        errno = EBUSY;
        return NULL;
    }
    struct file *file = file_open(options->layer, path, options->writable ? FILE_WRITE : FILE_READ, error);
    if (!file) {
        errno = errno == EPERM || errno == EROFS ? EACCES : errno;
        return NULL;
    }
    if (options->unlocked ||
        file_lock(file, options->origin, options->blocks ? options->blocks : FILE_ALL_PARTS, error))
        return file;
    file_close(file);
    errno = EBUSY;
    return NULL;
}

struct store *store_open(const char *path, const struct store_options *options, struct error *error)
{
    struct file *file = store_open_file(path, options, error);
    if (!file)
        return NULL;
    struct device_header header;
    struct store *store = NULL;
    bool readable = device_header_read(file, &header, error);
    if (readable && (options->origin || options->blocks) && (header.kind == VOLUME_CKD || header.format.compressed))
        readable = FAIL(error, "%s is not a plain FBA image, so it has no minidisks; drop the origin and size", path);
    if (!readable)
        file_close(file);
    else if (header.format.compressed)
        store = cckd_open(file, error);
    else
        store = plain_open(file, &header, options, error);
    errno = 0;
    return store;
}
