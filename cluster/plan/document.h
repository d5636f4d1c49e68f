/* A YAML file as a tree whose items know their lines. Every scalar is text, so 0100 and 0E20 are never numbers.
 * Anchors, aliases and << merges work. */
#pragma once

#include "cluster/plan/problems.h"

enum item_kind { ITEM_NULL, ITEM_TEXT, ITEM_LIST, ITEM_MAP };

struct item {
    enum item_kind kind;
    struct origin origin;
    const char *key; /* for an entry of a map; that of its list for an element */
    const char *text;
    LIST_OF(struct item) children;
};

/* Null after a problem. `name` is what messages call the file. */
const struct item *document_read(struct problems *problems, const char *path, const char *name);

/* The entry of a map, or null if it is missing or has no value, or `map` is not one. */
const struct item *item_get(const struct item *map, const char *key);
/* The same, but reports it missing as "WHAT has no KEY; REMEDY". */
const struct item *item_require(struct problems *problems, const struct item *map, const char *key, const char *what,
                                const char *remedy);

/* Each of these reports an item of the wrong form, and answers a null item as it does a wrong one. */

/* Whether it is a map, or empty. `keys` are those allowed, separated by blanks, or null for any. */
bool item_is_map(struct problems *problems, const struct item *item, const char *keys);
/* One line. Null if wrong. */
const char *item_text(struct problems *problems, const struct item *item);
uint32_t item_number(struct problems *problems, const struct item *item, uint32_t least, uint32_t most,
                     uint32_t otherwise);
double item_seconds(struct problems *problems, const struct item *item, double otherwise);
/* The position of the word in `choices`, which are separated by blanks; 0 if wrong. */
uint32_t item_choice(struct problems *problems, const struct item *item, const char *choices);
bool item_flag(struct problems *problems, const struct item *item);
/* A list, or a list of one made from any other item. */
struct item item_as_list(struct problems *problems, const struct item *item);
