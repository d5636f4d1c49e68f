#include "tests/dasd/faulty_disk.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/compress.h"
#include "tests/support/test.h"

enum { SECTOR = 512, MOST_FILES = 64, MOST_NAMES = 16, FOLDER = 0 };

struct change {
    enum { WRITE, RESIZE, SYNC, NAME } kind;
    unsigned file;    /* numbered in order of creation */
    uint64_t offset;  /* or the new size */
    struct span data; /* owned */
    int from, to;     /* NAME: the name that goes and the one that comes, or -1 */
    struct timespec time;
};

struct faulty_disk {
    struct file_layer layer;
    pthread_mutex_t lock;
    enum fault fault;
    size_t strikes_at, attempts;
    bool struck;
    struct change *changes;
    size_t count, setup; /* the first `setup` changes stand for the existing file */
    unsigned files;
    ino_t inodes[MOST_FILES];
    char *names[MOST_NAMES];
};

static struct faulty_disk *enter(struct file_layer *layer)
{
    struct faulty_disk *disk = CONTAINER_OF(layer, struct faulty_disk, layer);
    pthread_mutex_lock(&disk->lock);
    return disk;
}

static int leave(struct faulty_disk *disk, int result)
{
    pthread_mutex_unlock(&disk->lock);
    return result;
}

static bool fails(struct faulty_disk *disk, bool takes_space)
{
    bool due = disk->fault != FAULT_NONE && disk->attempts++ >= disk->strikes_at;
    if (!due || (disk->fault == FAULT_ONE_ERROR && disk->struck) || (disk->fault == FAULT_FULL && !takes_space))
        return false;
    disk->struck = true;
    errno = disk->fault == FAULT_FULL ? ENOSPC : EIO;
    return true;
}

static void record(struct faulty_disk *disk, struct change change)
{
    disk->changes = alloc_resize(disk->changes, disk->count + 1, sizeof change);
    clock_gettime(CLOCK_REALTIME, &change.time);
    disk->changes[disk->count++] = change;
}

static int name_number(struct faulty_disk *disk, const char *path)
{
    int i = 0;
    while (disk->names[i] && strcmp(disk->names[i], basename(path)) != 0)
        i++;
    if (!disk->names[i])
        disk->names[i] = alloc_string(basename(path));
    return i;
}

/* An inode number may be used again, so the newest file that has it is the one. */
static unsigned file_number(const struct faulty_disk *disk, const struct stat *status)
{
    unsigned file = disk->files;
    while (file != FOLDER && (S_ISDIR(status->st_mode) || disk->inodes[file] != status->st_ino))
        file--;
    return file;
}

static unsigned number_of(const struct faulty_disk *disk, const struct file *file)
{
    struct stat status;
    fstat(file->descriptor, &status);
    return file_number(disk, &status);
}

static void record_creation(struct faulty_disk *disk, const char *path)
{
    struct stat status;
    stat(path, &status);
    assert_true(++disk->files < MOST_FILES);
    disk->inodes[disk->files] = status.st_ino;
    record(disk, (struct change){NAME, disk->files, .from = -1, .to = name_number(disk, path)});
}

static int open_file(struct file_layer *layer, const char *path, int flags)
{
    struct faulty_disk *disk = enter(layer);
    struct stat status;
    bool existed = stat(path, &status) == 0;
    if ((flags & O_CREAT) && fails(disk, true))
        return leave(disk, -1);
    int descriptor = open(path, flags, 0666);
    if (descriptor >= 0 && !existed)
        record_creation(disk, path);
    else if (descriptor >= 0 && (flags & O_TRUNC))
        record(disk, (struct change){.kind = RESIZE, .file = file_number(disk, &status)});
    return leave(disk, descriptor);
}

static void record_write(struct faulty_disk *disk, unsigned file, const void *from, size_t length, uint64_t offset)
{
    record(disk, (struct change){WRITE, file, offset, .data = {memcpy(alloc_bytes(length + 1), from, length), length}});
}

/* A write that fails gets some of its sectors out first. */
static ssize_t write_file(struct file *file, const void *from, size_t length, uint64_t offset)
{
    struct faulty_disk *disk = enter(file->layer);
    bool failing = fails(disk, true);
    uint64_t middle = (offset + length / 2) / SECTOR * SECTOR;
    size_t part = !failing ? length : middle > offset ? middle - offset : 0;
    int cause = errno;
    assert_int_equal(pwrite(file->descriptor, from, part, offset), part);
    record_write(disk, number_of(disk, file), from, part, offset);
    errno = cause;
    return leave(disk, failing ? -1 : (int)length);
}

static int truncate_file(struct file *file, uint64_t size)
{
    struct faulty_disk *disk = enter(file->layer);
    if (fails(disk, false))
        return leave(disk, -1);
    record(disk, (struct change){.kind = RESIZE, .file = number_of(disk, file), .offset = size});
    return leave(disk, ftruncate(file->descriptor, size));
}

static int sync_file(struct file *file)
{
    struct faulty_disk *disk = enter(file->layer);
    if (fails(disk, false))
        return leave(disk, -1);
    record(disk, (struct change){.kind = SYNC, .file = number_of(disk, file)});
    return leave(disk, 0);
}

static int rename_file(struct file_layer *layer, const char *from, const char *to)
{
    struct faulty_disk *disk = enter(layer);
    struct stat status;
    if (stat(from, &status) != 0 || fails(disk, false))
        return leave(disk, -1);
    record(disk, (struct change){NAME, file_number(disk, &status), .from = name_number(disk, from),
                                 .to = to ? name_number(disk, to) : -1});
    return leave(disk, to ? rename(from, to) : unlink(from));
}

static int remove_file(struct file_layer *layer, const char *path)
{
    return rename_file(layer, path, NULL);
}

struct faulty_disk *faulty_disk_create(const char *existing, enum fault fault, size_t at)
{
    struct faulty_disk *disk = NEW(struct faulty_disk);
    disk->layer = (struct file_layer){open_file, NULL, write_file, truncate_file, sync_file, rename_file, remove_file};
    pthread_mutex_init(&disk->lock, NULL);
    disk->fault = fault;
    disk->strikes_at = at;
    struct error error;
    struct file *file = file_open(NULL, existing, FILE_READ, &error);
    size_t size = file_size(file);
    uint8_t *bytes = alloc_bytes(size);
    assert_true(file_read(file, 0, bytes, size, &error));
    file_close(file);
    record_creation(disk, existing);
    record(disk, (struct change){WRITE, disk->files, .data = {bytes, size}});
    record(disk, (struct change){.kind = SYNC, .file = disk->files});
    record(disk, (struct change){.kind = SYNC, .file = FOLDER});
    disk->setup = disk->count;
    return disk;
}

void faulty_disk_destroy(struct faulty_disk *disk)
{
    for (size_t i = 0; i < disk->count; i++)
        free((void *)disk->changes[i].data.data);
    for (size_t i = 0; i < MOST_NAMES; i++)
        free(disk->names[i]);
    free(disk->changes);
    free(disk);
}

struct file_layer *faulty_disk_layer(struct faulty_disk *disk)
{
    return &disk->layer;
}

size_t faulty_disk_changes(struct faulty_disk *disk)
{
    enter(&disk->layer);
    return leave(disk, (int)(disk->count - disk->setup));
}

bool faulty_disk_has_struck(struct faulty_disk *disk)
{
    enter(&disk->layer);
    return leave(disk, disk->struck);
}

void faulty_disk_heal(struct faulty_disk *disk)
{
    enter(&disk->layer)->fault = FAULT_NONE;
    leave(disk, 0);
}

bool faulty_disk_is_synced(struct faulty_disk *disk, const char *path)
{
    struct stat status;
    enter(&disk->layer);
    unsigned file = stat(path, &status) == 0 ? file_number(disk, &status) : FOLDER;
    size_t i = disk->count;
    while (i > 0 && disk->changes[i - 1].file != file)
        i--;
    return leave(disk, i > 0 && disk->changes[i - 1].kind == SYNC);
}

struct cut {
    const struct faulty_disk *disk;
    size_t count;
    size_t synced[MOST_FILES]; /* changes before this one are safe */
    unsigned percent, seed;
};

static bool survives(struct cut *cut, size_t change, unsigned file)
{
    return change < cut->synced[file] || (unsigned)rand_r(&cut->seed) % 100 < cut->percent;
}

/* Recovery is laxer with a journal that has been copied, so this one must pass for the original. */
static void claim_journal(int descriptor)
{
    uint8_t header[60];
    struct stat status;
    if (pread(descriptor, header, sizeof header, 0) != sizeof header || memcmp(header, "HPXJRNL", 7) != 0)
        return;
    fstat(descriptor, &status);
    store_le64(header + 48, status.st_ino);
    store_le32(header + 56, checksum_bytes(0, (struct span){header, 56}));
    assert_int_equal(pwrite(descriptor, header, sizeof header, 0), sizeof header);
    futimens(descriptor, (struct timespec[]){status.st_atim, status.st_mtim});
}

static void rebuild(struct cut *cut, unsigned file, const char *path)
{
    int descriptor = open(path, O_RDWR | O_CREAT | O_TRUNC, 0666);
    struct timespec times[2] = {{.tv_nsec = UTIME_OMIT}, {.tv_nsec = UTIME_OMIT}};
    for (size_t i = 0; i < cut->count; i++) {
        const struct change *change = &cut->disk->changes[i];
        if (change->file == file && change->kind == RESIZE && survives(cut, i, file)) {
            assert_int_equal(ftruncate(descriptor, change->offset), 0);
            times[1] = change->time;
        }
        for (size_t at = 0, part; change->file == file && at < change->data.length; at += part) {
            part = change->data.length - at;
            if (i >= cut->synced[file])
                part = min_size(part, SECTOR - (change->offset + at) % SECTOR);
            if (!survives(cut, i, file))
                continue;
            assert_int_equal(pwrite(descriptor, change->data.data + at, part, change->offset + at), part);
            times[1] = change->time;
        }
    }
    futimens(descriptor, times);
    claim_journal(descriptor);
    close(descriptor);
}

void faulty_disk_cut(struct faulty_disk *disk, size_t changes, unsigned percent, unsigned seed, const char *folder)
{
    struct cut cut = {disk, disk->setup + changes, {0}, percent, seed};
    unsigned named[MOST_NAMES] = {0};
    enter(&disk->layer);
    for (size_t i = 0; i < cut.count; i++)
        if (disk->changes[i].kind == SYNC)
            cut.synced[disk->changes[i].file] = i;
    for (size_t i = 0; i < cut.count; i++) {
        const struct change *change = &disk->changes[i];
        if (change->kind != NAME || !survives(&cut, i, FOLDER))
            continue;
        if (change->from >= 0)
            named[change->from] = 0;
        if (change->to >= 0)
            named[change->to] = change->file;
    }
    mkdir(folder, 0777);
    for (size_t i = 0; disk->names[i]; i++) {
        char *path = alloc_format("%s/%s", folder, disk->names[i]);
        unlink(path);
        if (named[i])
            rebuild(&cut, named[i], path);
        free(path);
    }
    leave(disk, 0);
}
