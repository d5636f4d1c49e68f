/* A depth-first search of who waits for whom. */
#include "cluster/manage/status.h"

struct search {
    json_t *volumes;
    json_t *path;    /* the waits that led here */
    json_t *visited; /* names */
    json_t *circles;
};

/* The readings of different servers are not of one instant, so only a volume that has stood still counts. */
static bool blocks(const json_t *volume, const char *node)
{
    return get_flag(volume, "reserved") && get_flag(volume, "idle") && !has_text(volume, "holder", node) &&
           list_contains(json_object_get(volume, "waiters"), node);
}

static void note_circle(struct search *search, const char *start)
{
    json_t *circle = NULL;
    EACH_JSON (wait, search->path) {
        if (has_text(wait, "node", start))
            circle = json_array();
        json_array_append(circle, wait);
    }
    if (circle)
        json_array_append_new(search->circles, circle);
}

static void visit(struct search *search, const char *node)
{
    if (json_object_get(search->visited, node)) {
        note_circle(search, node);
        return;
    }
    json_object_set_new(search->visited, node, json_true());
    EACH_JSON (volume, search->volumes) {
        if (!blocks(volume, node))
            continue;
        json_array_append_new(search->path, json_pack("{ss ss ss}", "node", node, "waits_for", get_text(volume, "name"),
                                                      "held_by", get_text(volume, "holder")));
        visit(search, get_text(volume, "holder"));
        json_array_remove(search->path, json_array_size(search->path) - 1);
    }
}

json_t *status_find_deadlocks(const json_t *volumes)
{
    struct search search = {(json_t *)volumes, json_array(), json_object(), json_array()};
    EACH_JSON (volume, search.volumes)
        if (get_flag(volume, "reserved"))
            visit(&search, get_text(volume, "holder"));
    json_decref(search.path);
    json_decref(search.visited);
    return search.circles;
}
