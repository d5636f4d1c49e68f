/* dashboard: the web console for a plex. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/text.h"
#include "cluster/commands/commands.h"
#include "cluster/files.h"
#include "cluster/manage/interrupt.h"
#include "cluster/manage/logs.h"
#include "cluster/manage/status.h"
#include "cluster/timing.h"
#include "cluster/web/console.h"

enum { DEFAULT_PORT = 8038, CREDENTIALS_MOST = 1024 };

struct dashboard {
    const char *file, *record_path;
    pthread_mutex_t lock;
    json_t *plan;
    struct stat record; /* when the plan was taken from it */
};

/* Follows `up` and `down`, which write a new record. */
static json_t *current_plan(void *context)
{
    struct dashboard *dashboard = context;
    struct stat record;
    pthread_mutex_lock(&dashboard->lock);
    if (stat(dashboard->record_path, &record) == 0 &&
        memcmp(&record.st_mtim, &dashboard->record.st_mtim, sizeof record.st_mtim) != 0) {
        struct project project;
        if (project_open(&project, dashboard->file, true) && project_recall(&project)) {
            json_decref(dashboard->plan);
            dashboard->plan = json_incref(project.plan);
        }
        project_close(&project);
        dashboard->record = record;
    }
    json_t *plan = json_incref(dashboard->plan);
    pthread_mutex_unlock(&dashboard->lock);
    return plan;
}

static json_t *gather_status(void *context, struct hosts *hosts, const json_t *plan)
{
    (void)context;
    return status_gather(hosts, plan);
}

static json_t *control(void *context, struct hosts *hosts, const json_t *node, json_t *request)
{
    (void)context;
    return hosts_call_one(hosts, node_request(node, "control", json_pack("{so}", "request", request)));
}

static json_t *read_logs(void *context, struct hosts *hosts, const json_t *nodes, json_t *cursors, int64_t last)
{
    (void)context;
    struct logs logs = {hosts, nodes, "keeper", last, json_incref(cursors), NULL, NULL};
    json_t *lines = logs_read(&logs);
    logs_close(&logs);
    return lines;
}

static bool read_settings(struct project *project, const struct invocation *invocation, struct http_settings *settings,
                          struct error *error)
{
    *settings = (struct http_settings){.address.port = DEFAULT_PORT, .names = invocation->operands};
    if (invocation->listen && !net_parse_endpoint(invocation->listen, DEFAULT_PORT, &settings->address, error))
        return false;
    if (!invocation->credentials)
        return true;
    char *text = read_text_file(invocation->credentials, CREDENTIALS_MOST, error);
    if (!text)
        return false;
    settings->credentials = text_trim(strsep(&(char *){arena_keep(project->arena, text)}, "\n"));
    const char *colon = strchr(settings->credentials, ':');
    return (colon && colon[1]) ||
           FAIL(error, "%s:1: there is no password; write USER:PASSWORD", invocation->credentials);
}

bool command_dashboard(struct project *project, const struct invocation *invocation)
{
    struct http_settings settings;
    struct error error;
    if (!read_settings(project, invocation, &settings, &error))
        return complain("%s", error.text);
    if (!project_recall(project))
        return false;
    interrupt_defer();
    struct dashboard dashboard = {project->file, project_path(project, PROJECT_RECORD), PTHREAD_MUTEX_INITIALIZER,
                                  .plan = json_incref(project->plan)};
    struct web_console *console = web_console_start(
        &settings, (struct web_source){&dashboard, current_plan, gather_status, control, read_logs}, &error);
    if (console) {
        printf("The dashboard is at %s until you press Ctrl-C.\n", web_console_url(console));
        fflush(stdout);
        interrupt_wait(NEVER);
        interrupt_allow();
        web_console_destroy(console);
    }
    json_decref(dashboard.plan);
    return console || complain("%s", error.text);
}
