/* A plex file, and the record of what was last started from it. Commands that manage running nodes go by the record,
 * so they work whatever has happened to the file since. Failures are printed on standard error. */
#pragma once

#include "cluster/manage/hosts.h"
#include "cluster/plan/derive.h"

#define PROJECT_RECORD "record.json"

struct project {
    struct arena *arena;
    const char *file; /* as the user named it */
    const char *root;
    struct hosts *hosts;
    json_t *record;    /* or null */
    struct plex *plex; /* once it has been read */
    json_t *surveys;   /* by host, once they have been asked */
    json_t *plan;
    int lock;
};

/* A null file is $HERCPLEX_FILE, or plex.yaml. */
bool project_open(struct project *project, const char *file, bool must_exist);
void project_close(struct project *project);

/* Keeps other commands that change the plex out until it is unlocked or closed. Call it first. */
bool project_lock(struct project *project);
void project_unlock(struct project *project);

/* Reads the plex file, and leaves its mistakes in `plex->problems`. */
void project_read(struct project *project);
/* Asks each host for its addresses and busy ports. One that is unreachable gets a warning. `offline` asks only this
 * machine. */
void project_survey(struct project *project, bool offline);
/* Derives `plan`, unless there are mistakes. Prints them in either case. */
bool project_derive(struct project *project);

/* Sets `plan` to the record if the plex may be up, and else derives it. */
bool project_recall(struct project *project);
bool project_remember(struct project *project, const json_t *record);

/* Puts the keys that each node needs among its files, making them if need be, and then seals its spec with a digest. */
bool project_add_keys(struct project *project);

/* The path of something that the tool keeps for this plex file. */
const char *project_path(struct project *project, const char *name);

/* A new array of the plan's nodes with those names or groups; all if there are no names. Null if a name is unknown. */
json_t *project_select(const struct project *project, const char *const *names);
/* The same for exactly one node, which stays the plan's. */
const json_t *project_node(const struct project *project, const char *name);
const json_t *plan_node(const json_t *plan, const char *name);

/* The length of the longest name. */
int name_width(const json_t *nodes);

/* Prints "hercplex: TEXT" on standard error, and returns false. */
bool complain(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Whether a node's reply is good. If not, complains. */
bool reply_is_good(const json_t *node, const json_t *reply);
