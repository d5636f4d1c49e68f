#include "cluster/host/agent.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/bytes.h"
#include "base/workers.h"
#include "cluster/host/relay.h"
#include "cluster/host/survey.h"
#include "cluster/lines.h"
#include "cluster/timing.h"

static json_t *agent_survey(const struct place *place, const json_t *request)
{
    (void)place, (void)request;
    return survey_host();
}

static json_t *agent_clock(const struct place *place, const json_t *request)
{
    (void)place, (void)request;
    return json_pack("{sb sf}", "ok", true, "time", seconds_since_1970());
}

static const struct operation {
    const char *name;
    json_t *(*run)(const struct place *place, const json_t *request);
} operations[] = {
    {"survey", agent_survey},
    {"clock", agent_clock},
    {"start", agent_start},
    {"stop", agent_stop},
    {"state", agent_state},
    {"control", agent_control},
    {"log", agent_log},
    {"inspect", agent_inspect},
    {"validate", agent_validate},
    {"put", agent_put},
    {"tail", agent_tail},
    {"open-snapshot", agent_open_snapshot},
    {"copy-image", agent_copy_image},
    {"restore-image", agent_restore_image},
    {"remove-snapshot", agent_remove_snapshot},
};

struct task {
    const json_t *request;
    json_t *reply;
};

static void carry_out(void *context)
{
    struct task *task = context;
    struct place place;
    place_open(&place, json_object_get(task->request, "place"));
    for (size_t i = 0; i < COUNT_OF(operations); i++)
        if (has_text(task->request, "op", operations[i].name))
            task->reply = operations[i].run(&place, task->request);
    if (!task->reply)
        task->reply = failed_reply("the hercplex on that host is too old for this; upgrade it");
    place_close(&place);
}

json_t *agent_answer(const json_t *requests)
{
    const size_t count = json_array_size(requests);
    struct task *tasks = alloc_zeroed(count, sizeof *tasks);
    struct workers *workers = workers_create();
    for (size_t i = 0; i < count; i++) {
        tasks[i].request = json_array_get(requests, i);
        if (i + 1 < count)
            workers_submit(workers, (struct callback){carry_out, &tasks[i]});
        else
            carry_out(&tasks[i]);
    }
    workers_destroy(workers);
    json_t *replies = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(replies, tasks[i].reply);
    free(tasks);
    return replies;
}

void agent_serve(void)
{
    struct lines input;
    lines_open(&input, STDIN_FILENO, AGENT_MESSAGE_MOST);
    dprintf(STDOUT_FILENO, "\n{\"agent\": %d}\n", AGENT_VERSION); /* a login script may have left a line unfinished */
    json_t *message;
    for (; (message = lines_next_json(&input, NEVER)) && !json_object_get(message, "relay"); json_decref(message)) {
        json_t *answer = json_pack("{so}", "replies", agent_answer(json_object_get(message, "requests")));
        send_json(STDOUT_FILENO, answer);
        json_decref(answer);
    }
    if (message)
        relay_run(json_object_get(message, "relay"));
    json_decref(message);
    lines_close(&input);
}
