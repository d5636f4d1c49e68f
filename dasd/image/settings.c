/* The operands of the CCKD statement. */
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "dasd/geometry.h"
#include "dasd/image/state.h"

struct option {
    const char *name;
    enum setting setting; /* SETTINGS: it tunes a part of Hercules that has no counterpart here */
    int least, most, usual;
};

static const struct option options[] = {
    {"cache", SETTING_CACHE, 1, 1 << 20, 256},
    {"sync", SETTING_SYNC_ALWAYS, 0, 1, 0},
    {"comp", SETTING_METHOD, -1, 2, -1},
    {"compparm", SETTING_LEVEL, -1, 9, -1},
    {"rat", SETTING_READ_AHEAD, 0, 16, 2},
    {"gcint", SETTING_TIDY_SECONDS, 0, 60, 10},
    {"gcparm", SETTING_TIDY_EFFORT, -8, 8, 0},
    {"gcstart", SETTING_TIDY_AT_START, 0, 1, 0},
    {"ra", SETTINGS, 0, 9, 0},
    {"raq", SETTINGS, 0, 16, 0},
    {"wr", SETTINGS, 1, 9, 0},
    {"nostress", SETTINGS, 0, 1, 0},
    {"freepend", SETTINGS, -1, 4, 0},
    {"fsync", SETTINGS, 0, 1, 0},
    {"ftruncwa", SETTINGS, 0, 1, 0},
    {"trace", SETTINGS, 0, 200000, 0},
    {"linuxnull", SETTINGS, 0, 1, 0},
    {"debug", SETTINGS, 0, 1, 0},
    {"dtax", SETTINGS, 0, 1, 0},
    {"gcmsgs", SETTINGS, 0, 1, 0},
    {"nosfd", SETTINGS, 0, 1, 0},
    {"dhint", SETTINGS, 0, 999, 0},
    {"dhstart", SETTINGS, 0, 1, 0},
};

static const char *const sync_names[] = {"second", "always"};

static bool parse_value(const struct option *option, char *text, int *value, struct error *error)
{
    if (option->setting == SETTING_SYNC_ALWAYS) {
        *value = strcasecmp(text, sync_names[1]) == 0;
        return strcasecmp(text, sync_names[*value]) == 0 || FAIL(error, "sync=%s: use always or second", text);
    }
    int scale = *text == '-' ? -1 : 1;
    char *unit = text + strspn(text, "-0123456789");
    if (option->setting == SETTING_CACHE && (strcasecmp(unit, "M") == 0 || strcasecmp(unit, "G") == 0)) {
        scale *= strcasecmp(unit, "G") == 0 ? 1024 : 1;
        *unit = 0;
    }
    uint64_t number = 0;
    bool numeric = parse_decimal(text + (*text == '-'), 0, 1 << 20, &number);
    *value = scale * (int)number;
    return (numeric && *value >= option->least && *value <= option->most) ||
           FAIL(error, "%s=%s: use a number from %d to %d%s", option->name, text, option->least, option->most,
                option->setting == SETTING_CACHE ? " (MiB), or one like 2G" : "");
}

static bool parse_options(char *text, int values[SETTINGS + 1], struct error *error)
{
    for (char *word, *rest = text; (word = strtok_r(rest, ", \t", &rest));) {
        const struct option *option = options;
        while (option < options + COUNT_OF(options) && !parse_option(word, option->name))
            option++;
        if (option == options + COUNT_OF(options))
            return FAIL(error, "\"%s\" is not a CCKD option; use cache=, sync=, comp=, compparm=, gcint= and the like",
                        word);
        if (!parse_value(option, strchr(word, '=') + 1, &values[option->setting], error))
            return false;
    }
    return true;
}

static void adopt(struct image_pool *pool, const int values[SETTINGS + 1])
{
    for (size_t i = 0; i < SETTINGS; i++)
        pool->settings[i] = values[i];
    pool->cache_slots = ((size_t)values[SETTING_CACHE] << 20) / UNIT_MOST_SIZE;
    cache_resize(pool->cache, pool->cache_slots);
    struct image *image;
    LIST_FOREACH(image, &pool->images, link)
    {
        pthread_mutex_lock(&image->lock);
        image->untidy |= values[SETTING_TIDY_AT_START] != 0;
        pthread_mutex_unlock(&image->lock);
    }
}

void pool_reset_settings(struct image_pool *pool)
{
    int values[SETTINGS + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        values[options[i].setting] = options[i].usual;
    adopt(pool, values);
}

bool image_pool_configure(struct image_pool *pool, const char *text, struct error *error)
{
    int values[SETTINGS + 1] = {0};
    char *copy = alloc_string(text);
    if (pool)
        pthread_mutex_lock(&pool->lock);
    for (size_t i = 0; pool && i < SETTINGS; i++)
        values[i] = pool->settings[i];
    bool valid = parse_options(copy, values, error);
    if (pool && valid)
        adopt(pool, values);
    if (pool)
        pthread_mutex_unlock(&pool->lock);
    free(copy);
    return valid;
}

char *image_pool_settings(struct image_pool *pool)
{
    char *text = alloc_format("cache=%dM,sync=%s", pool->settings[SETTING_CACHE],
                              sync_names[pool->settings[SETTING_SYNC_ALWAYS]]);
    for (const struct option *option = options; option->setting != SETTINGS; option++) {
        if (option->setting == SETTING_CACHE || option->setting == SETTING_SYNC_ALWAYS)
            continue;
        char *longer = alloc_format("%s,%s=%d", text, option->name, pool->settings[option->setting]);
        free(text);
        text = longer;
    }
    return text;
}
