#include "tools/image/upkeep.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/image.h"
#include "dasd/image/journal.h"
#include "tools/utility/disk.h"
#include "tools/utility/utility.h"

static bool is_listed(const char *list, const char *word)
{
    char *spaced = alloc_format(" %s ", word);
    bool listed = strstr(list, spaced);
    free(spaced);
    return listed;
}

bool upkeep_options(struct upkeep_options *options, int argc, char **argv, const char *accepted)
{
    int next = 1;
    for (; next < argc && argv[next][0] == '-'; next++) {
        const char *word = argv[next];
        if (is_listed(" -0 -1 -2 -3 -4 ", word)) {
            options->level = word[1] - '0';
        } else if (strcmp(word, "-f") != 0 && !is_listed(accepted, word)) { /* our locks make -f needless */
            utility_misuse(argv[0], "there is no option %s", word);
            return false;
        }
        options->read_only |= strcmp(word, "-ro") == 0;
        options->json |= strcmp(word, "--json") == 0;
        options->quiet |= strcmp(word, "-q") == 0;
        options->replace |= strcmp(word, "-r") == 0;
    }
    options->first_file = next;
    if (next == argc)
        utility_misuse(argv[0], "give a file");
    return next < argc;
}

bool upkeep_has_journal(const char *path)
{
    char *journal = journal_path(path, 0, 0);
    bool live = journal_is_live(NULL, journal);
    free(journal);
    return live;
}

bool upkeep_finish_journal(const char *path, struct error *error)
{
    if (!upkeep_has_journal(path))
        return true;
    struct file *file = upkeep_open(path, true, error);
    struct device_header header;
    bool readable = file && device_header_read(file, &header, error);
    file_close(file);
    if (!readable)
        return false;
    if (header.shadow)
        return FAIL(error, "%s has writes waiting in its journal; start and stop the volume's node or server once",
                    path);
    struct disk *disk = disk_open(&(struct disk_name){.name = path}, DISK_UPDATE, error);
    return disk && disk_close(disk, error);
}

struct file *upkeep_open(const char *path, bool writable, struct error *error)
{
    if (!disk_name_is_remote(path))
        return store_open_file(path, &(struct store_options){.writable = writable}, error);
    error_set(error, "%s is a server's volume, and this works on files; on the server, use sfk, sfc or sfd", path);
    return NULL;
}

void upkeep_advance(void *progress, uint32_t done, uint32_t total)
{
    ((struct progress *)progress)->total = total;
    progress_update(progress, done);
}
