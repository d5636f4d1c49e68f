#include "devices/tape/media/tape.h"

#include <fcntl.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "devices/tape/media/image.h"
#include "devices/tape/media/scsi.h"

enum { DEFAULT_LEVEL = 4, DEFAULT_END_MARGIN = 128 << 10, FAKE_HEADER_SIZE = 12 };

static const struct {
    const char *name, *extension;
} formats[] = {
    [TAPE_AWS] = {"AWS", ".aws"}, [TAPE_HET] = {"HET", ".het"}, [TAPE_FAKE] = {"FakeTape", ".fkt"},
    [TAPE_OMA] = {"OMA", ".tdf"}, [TAPE_SCSI] = {"SCSI", ""},
};

struct tape_options tape_default_options(void)
{
    return (struct tape_options){.codepage = codepage_default(),
                                 .compression = COMPRESSION_ZLIB,
                                 .level = DEFAULT_LEVEL,
                                 .chunk_size = TAPE_CHUNK_MOST,
                                 .end_margin = DEFAULT_END_MARGIN};
}

const char *tape_format_name(enum tape_format format)
{
    return formats[format].name;
}

enum tape_format tape_format_by_name(const char *path)
{
    const char *extension = strrchr(path, '.');
    for (enum tape_format format = TAPE_AWS; extension && format < TAPE_SCSI; format++)
        if (strcasecmp(extension, formats[format].extension) == 0)
            return format;
    return TAPE_AWS;
}

enum tape_format tape_format_of(const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISCHR(status.st_mode))
        return TAPE_SCSI;
    char start[FAKE_HEADER_SIZE + 1] = "";
    const int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    const bool sampled = descriptor >= 0 && pread(descriptor, start, FAKE_HEADER_SIZE, 0) > 0;
    if (descriptor >= 0)
        close(descriptor);
    if (strncasecmp(start, "@TDF", 4) == 0)
        return TAPE_OMA;
    if (strspn(start, "0123456789ABCDEFabcdef") == FAKE_HEADER_SIZE)
        return TAPE_FAKE;
    const enum tape_format named = tape_format_by_name(path);
    return sampled && named == TAPE_FAKE ? TAPE_AWS : named;
}

struct tape *tape_open(const char *path, const struct tape_options *options, struct error *error)
{
    struct tape_options found = *options;
    if (found.format == TAPE_FORMAT_DETECT)
        found.format = tape_format_of(path);
    return found.format == TAPE_SCSI ? scsi_tape_open(path, &found, error) : tape_image_open(path, &found, error);
}

struct tape *tape_create(const char *path, const struct tape_options *options, struct error *error)
{
    if ((options->format ? options->format : tape_format_by_name(path)) == TAPE_OMA) {
        error_set(error, "%s would be an OMA tape, which can only be read; end the name with .aws, .het or .fkt", path);
        return NULL;
    }
    struct file *file = file_open(NULL, path, FILE_CREATE, error);
    if (!file)
        return NULL;
    file_close(file);
    return tape_open(path, options, error);
}

bool tape_close(struct tape *tape, bool eject, struct error *error)
{
    if (!tape)
        return true;
    const bool good = tape_succeeded(tape, tape_sync(tape), error);
    tape->ops->close(tape, eject);
    return good;
}

enum tape_result tape_read(struct tape *tape, struct span *block)
{
    return tape->ops->read(tape, block);
}

enum tape_result tape_read_backward(struct tape *tape, struct span *block)
{
    enum tape_result result = tape->block ? tape->ops->backspace(tape) : TAPE_LOAD_POINT;
    if (result == TAPE_OK && block && (result = tape_read(tape, block)) == TAPE_OK)
        result = tape->ops->backspace(tape);
    return result;
}

enum tape_result tape_space_file(struct tape *tape, bool forward)
{
    if (tape->ops->space_file)
        return tape->ops->space_file(tape, forward);
    enum tape_result result;
    do
        result = forward ? tape_read(tape, NULL) : tape_read_backward(tape, NULL);
    while (result == TAPE_OK);
    return result == TAPE_MARK ? TAPE_OK : result;
}

enum tape_result tape_locate(struct tape *tape, uint64_t block)
{
    return tape->ops->locate(tape, block);
}

enum tape_result tape_write(struct tape *tape, struct span block)
{
    return tape->options.read_only ? TAPE_PROTECTED : tape->ops->write(tape, block);
}

enum tape_result tape_write_stored(struct tape *tape, struct span block, enum compression method)
{
    struct tape_image *image = CONTAINER_OF(tape, struct tape_image, tape);
    image->given_as = &method;
    const enum tape_result result = tape_write(tape, block);
    image->given_as = NULL;
    return result;
}

enum tape_result tape_write_mark(struct tape *tape)
{
    return tape_write(tape, (struct span){0});
}

enum tape_result tape_erase(struct tape *tape, bool to_end)
{
    return tape->options.read_only ? TAPE_PROTECTED : tape->ops->erase(tape, to_end);
}

enum tape_result tape_sync(struct tape *tape)
{
    return tape->options.read_only ? TAPE_OK : tape->ops->sync(tape);
}

bool tape_succeeded(const struct tape *tape, enum tape_result result, struct error *error)
{
    switch (result) {
    case TAPE_OK:
    case TAPE_MARK:
    case TAPE_NEAR_END:
        return true;
    case TAPE_LOAD_POINT:
        return FAIL(error, "%s is at load point; it can go no further back", tape->path);
    case TAPE_BLANK:
        return FAIL(error, "%s ends after %llu tape marks; check the position asked for", tape->path,
                    (unsigned long long)tape->marks);
    case TAPE_PROTECTED:
        return FAIL(error, "%s is read-only; check its permissions and the ro option", tape->path);
    default:
        *error = tape->error;
        return false;
    }
}
