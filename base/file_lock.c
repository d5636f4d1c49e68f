/* Locks belong to an open file, so they also keep two users in one process apart and vanish with a killed holder.
 * The kernel does not say who holds such a lock, so its length does: each part is 2^23 bytes of lock range, and the
 * last part is cut short to the holder's process id. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"

enum { PART_BITS = 23 };

static bool refuse(const char *path, const char *use, long process, struct error *error)
{
    if (process == getpid())
        return FAIL(error, "%s is already being %s by this process; name each file once", path, use);
    char name[64], command[160] = "";
    snprintf(name, sizeof name, "/proc/%ld/cmdline", process);
    FILE *stream = fopen(name, "re");
    size_t length = stream ? fread(command, 1, sizeof command - 1, stream) : 0;
    if (stream)
        fclose(stream);
    for (size_t i = 0; i + 1 < length; i++)
        if ((unsigned char)command[i] < ' ')
            command[i] = ' ';
    char holder[200] = "another program";
    if (process)
        snprintf(holder, sizeof holder, "process %ld (%s)", process, length ? command : "on another host or container");
    return FAIL(error,
                "%s is being %s by %s; stop that, or share the volume from there and name it as host:port:devnum", path,
                use, holder);
}

static struct flock range_of(const struct file *file, short type)
{
    return (struct flock){.l_type = type,
                          .l_start = (off_t)file->locked_first << PART_BITS,
                          .l_len = ((off_t)(file->locked_count - 1) << PART_BITS) + getpid()};
}

static bool lock_as(const struct file *file, int descriptor, short type, struct error *error)
{
    struct flock range = range_of(file, type);
    /* Any other failure means a file system without locks, which is no reason to refuse the file. */
    if (fcntl(descriptor, F_OFD_SETLK, &range) == 0 || (errno != EAGAIN && errno != EACCES))
        return true;
    if (fcntl(descriptor, F_OFD_GETLK, &range) != 0 || range.l_type == F_UNLCK)
        return refuse(file->path, "used", 0, error);
    return refuse(file->path, range.l_type == F_WRLCK ? "written" : "read",
                  range.l_pid > 0 ? range.l_pid : range.l_len % (1 << PART_BITS), error);
}

bool file_lock(struct file *file, uint32_t first, uint32_t count, struct error *error)
{
    file->locked_first = first;
    file->locked_count = count;
    if (!lock_as(file, file->descriptor, file->writable ? F_WRLCK : F_RDLCK, error))
        return false;
    /* The last holder may have renamed a new file over this one since we opened it. */
    struct stat opened, named;
    return (fstat(file->descriptor, &opened) == 0 && stat(file->path, &named) == 0 && opened.st_dev == named.st_dev &&
            opened.st_ino == named.st_ino) ||
           FAIL(error, "%s was replaced while it was being opened; try again", file->path);
}

/* A process that has the file open for writing, or 0. */
static long find_writer(const struct stat *wanted)
{
    glob_t links;
    long process = 0;
    if (glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &links) != 0)
        return 0;
    for (size_t i = 0; i < links.gl_pathc && !process; i++) {
        struct stat link, target;
        if (lstat(links.gl_pathv[i], &link) == 0 && (link.st_mode & S_IWUSR) && stat(links.gl_pathv[i], &target) == 0 &&
            target.st_dev == wanted->st_dev && target.st_ino == wanted->st_ino)
            process = strtol(links.gl_pathv[i] + strlen("/proc/"), NULL, 10);
    }
    globfree(&links);
    return process;
}

bool file_check_unwritten(const char *path, struct error *error)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (descriptor < 0)
        return true;
    /* The kernel grants a read lease only on a file that nobody writes. Should it be broken before we close,
     * the signal must be one that does no harm. */
    struct stat status;
    bool written = fstat(descriptor, &status) == 0 && fcntl(descriptor, F_SETSIG, SIGURG) == 0 &&
                   fcntl(descriptor, F_SETLEASE, F_RDLCK) != 0 && errno == EAGAIN;
    fcntl(descriptor, F_SETLEASE, F_UNLCK);
    close(descriptor);
    /* Network file systems refuse leases for reasons of their own, so only a writer that we can name counts. */
    long process = written ? find_writer(&status) : 0;
    return !process || refuse(path, "written", process, error);
}

bool file_set_writable(struct file *file, bool writable, struct error *error)
{
    if (file->writable == writable)
        return true;
    if (writable && !file_check_unwritten(file->path, error))
        return false;
    struct file *next = file_open(file->layer, file->path, writable ? FILE_WRITE : FILE_READ, error);
    if (!next)
        return false;
    /* Both hold a shared lock for a moment, so no writer gets in between. */
    struct error ignored;
    bool done = lock_as(file, file->descriptor, F_RDLCK, error) && lock_as(file, next->descriptor, F_RDLCK, error);
    if (done && writable) {
        lock_as(file, file->descriptor, F_UNLCK, &ignored);
        done = lock_as(file, next->descriptor, F_WRLCK, error);
        if (!done)
            lock_as(file, file->descriptor, F_RDLCK, &ignored);
    }
    if (done && dup3(next->descriptor, file->descriptor, O_CLOEXEC) < 0)
        done = FAIL(error, "cannot reopen %s: %s", file->path, strerror(errno));
    if (done)
        file->writable = writable;
    file_close(next);
    return done;
}
