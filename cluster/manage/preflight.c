#include "cluster/manage/preflight.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bytes.h"

#define CHECKED_FILE "/dev/stdin"

enum question_kind { ABOUT_FILE, ABOUT_PROGRAM, ABOUT_CONFIG, ABOUT_STATE };

struct question {
    enum question_kind kind;
    const struct plex_node *node;
    struct origin origin;
    const char *name; /* of the file or program */
    bool writes, is_disk, must_exist;
    const struct plex_volume *volume;
};

struct inquiry {
    struct project *project;
    struct plex *plex;
    LIST_OF(struct question) questions;
    json_t *requests;
    json_t *users; /* for each file, the question that first named it */
};

static void ask(struct inquiry *inquiry, struct question question, const char *op, json_t *fields)
{
    if (!json_object_get(inquiry->project->surveys, question.node->host->name)) {
        json_decref(fields);
        return;
    }
    set_text(fields, "op", op);
    json_object_set_new(fields, "host", plex_describe_host(question.node->host));
    json_object_set_new(fields, "place", plex_describe_place(inquiry->plex, question.node));
    json_array_append_new(inquiry->requests, fields);
    *APPEND(inquiry->plex->arena, inquiry->questions) = question;
}

static void ask_about_file(struct inquiry *inquiry, struct question question, uint16_t type)
{
    if (question.name)
        ask(inquiry, question, "inspect",
            json_pack("{so sb si}", "path", new_text(question.name), "in_root", question.volume != NULL, "type", type));
}

static void ask_about_shadows(struct inquiry *inquiry, const struct plex_node *node, struct origin origin,
                              const char *pattern)
{
    ask_about_file(inquiry,
                   (struct question){ABOUT_FILE, node, origin, plex_expand(inquiry->plex, node, pattern),
                                     .writes = true, .is_disk = true},
                   0);
}

static void ask_about_volume(struct inquiry *inquiry, const struct plex_volume *volume)
{
    const struct origin origin = item_get(volume->item, "file")->origin;
    ask_about_file(inquiry,
                   (struct question){ABOUT_FILE, volume->server.node, origin, volume->file,
                                     .writes = !volume->read_only && !volume->shadows, .is_disk = true,
                                     .volume = volume},
                   volume->type);
    ask_about_shadows(inquiry, volume->server.node, origin, volume->shadows);
    EACH (client, volume->clients)
        ask_about_shadows(inquiry, client->node, client->origin, volume->client_shadows);
}

/* Whether `up` will bring the file to the node's host. */
static bool is_brought(const struct plex_node *node, const char *text)
{
    EACH (file, node->files)
        if (node->host->ssh && strstr(text, basename(file->text)))
            return true;
    return false;
}

static void ask_about_config(struct inquiry *inquiry, const struct plex_node *node)
{
    char *text;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    EACH (line, node->config.lines)
        fprintf(stream, "%s\n", line->text);
    fclose(stream);
    ask(inquiry, (struct question){.kind = ABOUT_CONFIG, .node = node}, "validate",
        json_pack("{so}", "config", new_text(text)));
    free(text);
}

static void ask_about_node(struct inquiry *inquiry, const struct plex_node *node)
{
    struct plex *plex = inquiry->plex;
    const bool ours = node->engine == ENGINE_HERCPLEX;
    ask(inquiry, (struct question){.kind = ABOUT_STATE, .node = node}, "state", json_object());
    if (ours && node->config.present)
        ask_about_config(inquiry, node);
    const char *program = node->program ? node->program : "hercules";
    if (!ours)
        ask(inquiry, (struct question){ABOUT_PROGRAM, node, node->item->origin, .name = program}, "inspect",
            json_pack("{ss}", "program", program));
    EACH (device, node->config.devices) {
        ask_about_file(inquiry,
                       (struct question){ABOUT_FILE, node, device->origin, device->file, device->writes,
                                         device->is_disk, .must_exist = device->is_disk && !ours},
                       0);
        ask_about_shadows(inquiry, node, device->origin, device->shadows);
    }
    if (node->ipl && strchr(node->ipl, '.'))
        ask_about_file(
            inquiry,
            (struct question){ABOUT_FILE, node, item_get(node->item, "ipl")->origin, node->ipl, .must_exist = true}, 0);
    EACH (file, node->files)
        if (access(plex_local_path(plex, file->text), R_OK) != 0)
            problem_add(&plex->problems, file->origin, "cannot read %s; correct its name",
                        plex_local_path(plex, file->text));
}

static void judge_sharing(struct inquiry *inquiry, const struct question *question, const json_t *reply)
{
    const char *key =
        arena_format(inquiry->plex->arena, "%s:%s", question->node->host->name, get_text(reply, "identity"));
    const json_t *first = json_object_get(inquiry->users, key);
    if (!first) {
        json_object_set_new(inquiry->users, key, json_integer(question - inquiry->questions.items));
        return;
    }
    const struct question *other = &inquiry->questions.items[json_integer_value(first)];
    const bool several_paths = other->node == question->node && !question->volume && !other->volume;
    if ((!other->writes && !question->writes) || several_paths)
        return;
    problem_add(&inquiry->plex->problems, question->origin, "%s would have two %s, %s here and %s at %s:%u; %s",
                question->name, other->writes && question->writes ? "writers" : "users while it is written",
                question->node->name, other->node->name, other->origin.file, other->origin.line,
                question->is_disk ? "declare it once under \"volumes\", or give each node its own file"
                                  : "put $(NODE) in its name");
}

static void judge_file(struct inquiry *inquiry, const struct question *question, const json_t *reply)
{
    struct problems *problems = &inquiry->plex->problems;
    const struct plex_node *node = question->node;
    const bool needed = question->must_exist || (question->volume && !question->volume->create);
    if (needed && !get_flag(reply, "exists") && !is_brought(node, question->name))
        problem_add(problems, question->origin, "%s does not exist%s%s; correct the name%s%s",
                    node->host->ssh ? get_text(reply, "path") : question->name, node->host->ssh ? " on " : "",
                    node->host->ssh ? node->host->name : "",
                    node->host->ssh ? ", or list it in the node's \"files\"" : "",
                    question->volume ? ", or add \"create\" with a size" : "");
    else if (*get_text(reply, "fault"))
        problem_add(problems, question->origin, "%s", get_text(reply, "fault"));
    judge_sharing(inquiry, question, reply);
}

/* The node names lines of the text that it was given, which each came from a line of the user's. Returns the origin of
 * the first that `text` names, or null; `place` and `rest` are then where its name begins and ends. */
static const struct origin *find_place(const struct plex_node *node, char *text, char **place, char **rest)
{
    *place = strstr(text, CHECKED_FILE ":");
    const size_t line = *place ? strtoul(*place + strlen(CHECKED_FILE ":"), rest, 10) : 0;
    return line && line <= node->config.lines.count ? &node->config.lines.items[line - 1].origin : NULL;
}

static void judge_config(struct inquiry *inquiry, const struct plex_node *node, const json_t *reply)
{
    struct plex *plex = inquiry->plex;
    char *rest = get_flag(reply, "valid") ? NULL : arena_format(plex->arena, "%s", get_text(reply, "output"));
    bool explained = !rest;
    while (rest) {
        char *message = strsep(&rest, "\n"), *place, *text, *after;
        const struct origin *origin = find_place(node, message, &place, &text);
        if (!origin || (place > message && strchr("IW", message[strcspn(message, " ") - 1])))
            continue;
        explained = true;
        const struct origin *other = find_place(node, text, &place, &after);
        if (other)
            text = arena_format(plex->arena, "%.*s%s:%u%s", (int)(place - text), text, other->file, other->line, after);
        if (!is_brought(node, text))
            problem_add(&plex->problems, *origin, "%s", text + strspn(text, ": "));
    }
    if (!explained)
        problem_add(&plex->problems, item_get(node->item, "config")->origin, "%s", get_text(reply, "output"));
}

static void judge_port(struct inquiry *inquiry, const struct plex_node *node, struct origin origin, uint16_t port)
{
    const json_t *survey = json_object_get(inquiry->project->surveys, node->host->name);
    if (port && list_contains_integer(json_object_get(survey, "ports"), port))
        problem_add(&inquiry->plex->problems, origin,
                    "another program has port %u on host %s; stop it, or choose another port", port, node->host->name);
}

/* While the plex may be up, a node that was renamed could be what has the port. */
static void judge_ports(struct inquiry *inquiry, const struct plex_node *node, const json_t *state)
{
    const json_t *record = inquiry->project->record;
    if (get_flag(state, "running") || (record && !get_flag(record, "down") && !plan_node(record, node->name)))
        return;
    const struct config *config = &node->config;
    const struct config_setting *settings[] = {&config->disk_port, &config->console_port, &config->http_port};
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        judge_port(inquiry, node, settings[i]->origin, config_endpoint(settings[i]).port);
    EACH (link, config->links)
        judge_port(inquiry, node, link->origin, link->port);
}

static void judge(struct inquiry *inquiry, const struct question *question, const json_t *reply)
{
    struct problems *problems = &inquiry->plex->problems;
    if (get_flag(reply, "unreachable"))
        return;
    if (!get_flag(reply, "ok"))
        problem_add(problems, question->node->item->origin, "%s", get_text(reply, "error"));
    else if (question->kind == ABOUT_CONFIG)
        judge_config(inquiry, question->node, reply);
    else if (question->kind == ABOUT_STATE)
        judge_ports(inquiry, question->node, reply);
    else if (question->kind == ABOUT_FILE)
        judge_file(inquiry, question, reply);
    else if (!get_flag(reply, "exists"))
        problem_add(problems, question->origin,
                    "host %s has no program %s; install Hercules, or set the node's \"program\"",
                    question->node->host->name, question->name);
}

bool preflight(struct project *project, bool offline)
{
    project_read(project);
    project_survey(project, offline);
    struct inquiry inquiry = {project, project->plex, .requests = json_array(), .users = json_object()};
    EACH (volume, inquiry.plex->volumes)
        ask_about_volume(&inquiry, volume);
    EACH (node, inquiry.plex->nodes)
        ask_about_node(&inquiry, node);
    json_t *replies = hosts_call(project->hosts, inquiry.requests);
    for (size_t i = 0; i < inquiry.questions.count; i++)
        judge(&inquiry, &inquiry.questions.items[i], json_array_get(replies, i));
    json_decref(replies);
    json_decref(inquiry.users);
    return project_derive(project);
}
