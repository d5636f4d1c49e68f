#include "node/operator/node.h"

#include <fcntl.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/loop.h"
#include "config.h"
#include "node/operator/banner.h"
#include "node/operator/configuration.h"
#include "node/operator/control.h"
#include "node/operator/panel/panel.h"
#include "node/operator/verbs/scripts.h"

static const int ending_signals[] = {SIGTERM, SIGINT};

struct signal_watch {
    struct desk *desk;
    struct loop *loop; /* its own, so that a signal is heard whatever else is stuck */
    struct event *events[COUNT_OF(ending_signals)];
    bool heard;
};

static void on_signal(evutil_socket_t number, short what, void *context)
{
    (void)what;
    struct signal_watch *watch = context;
    if (watch->heard && number == SIGINT)
        _exit(EXIT_FAILURE);
    log_message("HPX8012I", "SIG%s ends the node", sigabbrev_np(number));
    if (!watch->heard && watch->desk)
        desk_quit(watch->desk);
    watch->heard = true;
}

static void watch_signals(struct signal_watch *watch)
{
    watch->loop = loop_start();
    for (size_t i = 0; i < COUNT_OF(ending_signals); i++) {
        watch->events[i] = evsignal_new(loop_base(watch->loop), ending_signals[i], on_signal, watch);
        event_add(watch->events[i], NULL);
    }
    signal(SIGHUP, SIG_IGN);
    signal(SIGTTIN, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static void forget_desk(void *context)
{
    struct signal_watch *watch = context;
    watch->desk = NULL;
}

static void unwatch_signals(struct signal_watch *watch)
{
    for (size_t i = 0; i < COUNT_OF(ending_signals); i++)
        event_free(watch->events[i]);
    loop_stop(watch->loop);
}

static void prepare_process(void)
{
    setlocale(LC_CTYPE, "");
    /* A disk image must never become standard output because that was closed. */
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0)
            open("/dev/null", O_RDWR);
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

static bool report(bool good, const struct error *error)
{
    if (!good)
        log_message("HPX8002E", "%s", error->text);
    return good;
}

/* False if there can be no panel. */
static bool show_panel(struct desk *desk, struct control *control)
{
#ifdef HAVE_CURSES
    struct error error;
    const struct panel_sockets sockets = {control_connect(control, &error), control_connect(control, &error),
                                          desk->quit_event};
    if (!report(sockets.reports >= 0 && sockets.commands >= 0, &error))
        return false;
    log_set_output(LOG_STANDARD_OUTPUT, isatty(STDOUT_FILENO) ? -1 : STDOUT_FILENO);
    const enum panel_ending ending = panel_run(sockets, &error);
    log_set_output(LOG_STANDARD_OUTPUT, STDOUT_FILENO);
    return report(ending != PANEL_FAILED, &error);
#else
    (void)desk, (void)control;
    return false;
#endif
}

static void operate(struct desk *desk, struct control *control, const struct node_options *options)
{
    const struct origin origin = {0};
    struct error error;
    if (options->script)
        report(scripts_start(desk_scripts(desk), script_run_files, 1, &options->script, &origin, &error), &error);
    const bool at_terminal = !options->daemon && isatty(STDIN_FILENO) && isatty(STDERR_FILENO);
    if (!at_terminal || !show_panel(desk, control))
        report(scripts_start(desk_scripts(desk), script_run_input, 0, NULL, &origin, &error), &error);
    else if (!options->control) /* the terminal is gone, and nobody could reach the node again */
        return;
    while (desk_wait(desk, &origin, -1, 1e6))
        continue;
}

static bool serve(struct desk *desk, struct control *control, const struct node_options *options)
{
    struct error error;
    if (options->control && !report(control_listen(control, options->control, &error), &error))
        return false;
    struct configuration *configuration = configuration_read(desk, &options->statements, options->configuration);
    const bool started = configuration_apply(configuration, options->keep_going) && desk_start(desk);
    if (started) {
        control_serve(control);
        log_message("HPX8000I", "the node is ready");
        configuration_run_commands(configuration);
    }
    configuration_free(configuration);
    if (started)
        operate(desk, control, options);
    return started;
}

static bool check(struct desk *desk, const struct node_options *options)
{
    struct configuration *configuration = configuration_read(desk, &options->statements, options->configuration);
    const bool good = configuration_apply(configuration, false);
    configuration_free(configuration);
    if (good)
        log_message("HPX8009I", "the configuration is good");
    desk_end(desk);
    return good;
}

bool node_run(const struct node_options *options)
{
    struct error error;
    prepare_process();
    if (!options->check && options->log_file && !report(log_copy_to(options->log_file, &error), &error))
        return false;
    struct desk *desk = desk_create(options->check, &error);
    if (!desk)
        return report(false, &error);
    if (options->check)
        return check(desk, options);

    log_start();
    log_banner();
    desk->test_factor = options->test_factor;
    desk->web = options->web;
    struct signal_watch signals = {.desk = desk};
    watch_signals(&signals);
    struct control *control = control_create(desk);
    const bool served = serve(desk, control, options);
    desk_quit(desk);
    loop_call(signals.loop, (struct callback){forget_desk, &signals});
    control_stop(control);
    const bool ended = desk_end(desk);
    if (served)
        log_message("HPX8013I", "the node has ended");
    control_destroy(control);
    unwatch_signals(&signals);
    log_stop();
    return served && ended;
}
