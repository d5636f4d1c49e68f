#include "tools/utility/output.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/file.h"

struct output {
    struct output *_Atomic next;
    char *target, *hidden, *path;
    bool replace;
    FILE *stream;
};

/* A signal handler can be given no context. */
static struct output *_Atomic unfinished;
static const char *_Atomic unfinished_file;

static const int ending_signals[] = {SIGHUP, SIGINT, SIGTERM, SIGPIPE};

/* Uses only what a signal handler may. */
static void remove_hidden(const char *hidden)
{
    _Alignas(struct dirent64) char entries[4096];
    int folder = open(hidden, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (ssize_t length; folder >= 0 && (length = getdents64(folder, entries, sizeof entries)) > 0;)
        for (char *at = entries; at < entries + length; at += ((struct dirent64 *)at)->d_reclen)
            unlinkat(folder, ((struct dirent64 *)at)->d_name, 0);
    close(folder);
    rmdir(hidden);
}

/* NOLINTBEGIN(bugprone-signal-handler): see remove_hidden */
static void end_by_signal(int number)
{
    for (const struct output *output = unfinished; output; output = output->next)
        remove_hidden(output->hidden);
    const char *file = unfinished_file;
    if (file)
        unlink(file);
    signal(number, SIG_DFL);
    raise(number);
}
/* NOLINTEND(bugprone-signal-handler) */

static void catch_signals(void)
{
    for (size_t i = 0; i < COUNT_OF(ending_signals); i++) {
        struct sigaction old;
        if (sigaction(ending_signals[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL)
            sigaction(ending_signals[i], &(struct sigaction){.sa_handler = end_by_signal}, NULL);
    }
    signal(SIGXFSZ, SIG_IGN); /* so that the write fails instead */
}

void output_remove_on_signal(const char *path)
{
    catch_signals();
    unfinished_file = path;
}

bool output_check_free(const char *path, bool replace, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISREG(status.st_mode) && !(S_ISLNK(status.st_mode) && (stat(path, &status) != 0 || S_ISREG(status.st_mode))))
        return FAIL(error, "%s exists and is not a regular file; choose another name", path);
    return replace || FAIL(error, "%s already exists; choose another name, or remove it first", path);
}

struct output *output_begin(const char *path, bool replace, struct error *error)
{
    const char *name = basename(path);
    if (!*name) {
        error_set(error, "\"%s\" has no file name; give one", path);
        return NULL;
    }
    if (!output_check_free(path, replace, error))
        return NULL;
    catch_signals();
    char *hidden = alloc_format("%.*s.hercplex-XXXXXX", (int)(name - path), path);
    if (!mkdtemp(hidden)) {
        error_set(error, "cannot create %s: %s; check its folder", path, strerror(errno));
        free(hidden);
        return NULL;
    }
    struct output *output = NEW(struct output);
    output->target = alloc_string(path);
    output->hidden = hidden;
    output->path = alloc_format("%s/%s", hidden, name);
    output->replace = replace;
    output->next = unfinished;
    unfinished = output;
    return output;
}

const char *output_path(const struct output *output)
{
    return output->path;
}

FILE *output_stream(struct output *output, struct error *error)
{
    if (!output->stream && !(output->stream = fopen(output->path, "wxe")))
        error_set(error, "cannot create %s: %s", output->target, strerror(errno));
    return output->stream;
}

void output_name_in_error(const struct output *output, struct error *error)
{
    const char *part = basename(output->hidden);
    size_t length = strlen(part);
    for (char *at; (at = strstr(error->text, part)) && at[length] == '/';)
        memmove(at, at + length + 1, strlen(at + length));
}

void output_abandon(struct output *output)
{
    if (!output)
        return;
    if (output->stream)
        fclose(output->stream);
    remove_hidden(output->hidden);
    struct output *_Atomic *link = &unfinished;
    while (*link != output)
        link = &(*link)->next;
    *link = output->next;
    free(output->target);
    free(output->hidden);
    free(output->path);
    free(output);
}

static bool prepare_file(const struct output *output, const char *from, const char *to, struct error *error)
{
    struct file *file = file_open(NULL, from, FILE_READ, error);
    struct stat old;
    if (file && lstat(to, &old) == 0 && S_ISREG(old.st_mode))
        fchmod(file->descriptor, old.st_mode & 0666);
    bool done = file && file_sync(file, error) && output_check_free(to, output->replace, error);
    file_close(file);
    return done;
}

static bool move_file(const struct output *output, const char *from, const char *to, struct error *error)
{
    if (!output->replace && renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return true;
    return output_check_free(to, output->replace, error) && file_rename(NULL, from, to, error);
}

static int is_not_dots(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* Backwards, so that the first file of a series appears last. */
static bool for_each_file(const struct output *output,
                          bool (*act)(const struct output *, const char *from, const char *to, struct error *),
                          struct error *error)
{
    struct dirent **entries = NULL;
    int count = scandir(output->hidden, &entries, is_not_dots, alphasort);
    bool done = count > 0 || FAIL(error, "%s was not written", output->target);
    while (count-- > 0) {
        const char *name = entries[count]->d_name;
        char *from = alloc_format("%s/%s", output->hidden, name);
        char *to = alloc_format("%.*s%s", (int)(basename(output->target) - output->target), output->target, name);
        done = done && act(output, from, to, error);
        free(from);
        free(to);
        free(entries[count]);
    }
    free(entries);
    return done;
}

bool output_commit(struct output *output, struct error *error)
{
    bool done = !output->stream || (fflush(output->stream) == 0 && !ferror(output->stream)) ||
                FAIL(error, "cannot write %s: %s", output->target, strerror(errno));
    sigset_t ending, old;
    sigemptyset(&ending);
    for (size_t i = 0; i < COUNT_OF(ending_signals); i++)
        sigaddset(&ending, ending_signals[i]);
    done = done && for_each_file(output, prepare_file, error);
    pthread_sigmask(SIG_BLOCK, &ending, &old);
    done = done && for_each_file(output, move_file, error);
    pthread_sigmask(SIG_SETMASK, &old, NULL);
    done = done && file_sync_folder(NULL, output->target, error);
    if (!done)
        output_name_in_error(output, error);
    output_abandon(output);
    return done;
}
