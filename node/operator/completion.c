/* What the Tab key offers. */
#include <dirent.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "node/operator/requests.h"

enum { OFFERS_MOST = 500 };

struct offers {
    const char *start;
    char *words[OFFERS_MOST];
    size_t count;
};

static void offer(void *context, const char *word)
{
    struct offers *offers = context;
    if (offers->count < OFFERS_MOST && strncasecmp(word, offers->start, strlen(offers->start)) == 0)
        offers->words[offers->count++] = alloc_string(word);
}

static void offer_devices(struct offers *offers, const struct machine *machine)
{
    for (size_t i = 0; i < machine->attachment_count; i++) {
        char number[8];
        snprintf(number, sizeof number, "%04X", machine->attachments[i].device->number);
        offer(offers, number);
    }
}

static void offer_files(struct offers *offers)
{
    const char *slash = strrchr(offers->start, '/'), *name = slash ? slash + 1 : offers->start;
    char *folder = alloc_format("%.*s", (int)(name - offers->start), offers->start);
    DIR *listing = opendir(*folder ? folder : ".");
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (strncmp(entry->d_name, name, strlen(name)) != 0 || (entry->d_name[0] == '.' && *name != '.'))
            continue;
        struct stat status;
        const bool is_folder = fstatat(dirfd(listing), entry->d_name, &status, 0) == 0 && S_ISDIR(status.st_mode);
        char *path = alloc_format("%s%s%s", folder, entry->d_name, is_folder ? "/" : "");
        offer(offers, path);
        free(path);
    }
    if (listing)
        closedir(listing);
    free(folder);
}

static int compare_words(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

json_t *completions(struct desk *desk, const char *text)
{
    text += strspn(text, " ");
    const char *blank = strrchr(text, ' ');
    struct offers offers = {.start = blank ? blank + 1 : text};
    pthread_mutex_lock(&desk->machine->lock);
    const struct verb_match match = desk_find_verb(desk, text);
    const char *usage = match.verb ? match.verb->usage : "";
    if (!blank || strstr(usage, "VERB"))
        desk_each_name(desk, offer, &offers);
    else if (match.rest == offers.start && strstr(usage, "DEVICE"))
        offer_devices(&offers, desk->machine);
    if (blank && !offers.count && (strstr(usage, "FILE") || strstr(usage, "OPERAND")))
        offer_files(&offers);
    pthread_mutex_unlock(&desk->machine->lock);

    qsort(offers.words, offers.count, sizeof *offers.words, compare_words);
    json_t *words = json_array();
    for (size_t i = 0; i < offers.count; i++) {
        json_array_append_new(words, text_as_json(offers.words[i]));
        free(offers.words[i]);
    }
    return words;
}
