/* The commands that the plex tool and its exports run on a node's host. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cluster/files.h"
#include "cluster/host/agent.h"
#include "cluster/host/keeper.h"
#include "tools/commands.h"

enum { EXIT_NOT_RUNNING = 3 };

static const char keep_usage[] =
    "usage: hercplex keep [OPTION...] NODE.json\n"
    "Runs one node of a plex, as `hercplex up` or `hercplex export` described it, until SIGTERM.\n\n"
    "  --root FOLDER  the plex's folder, in place of the one in the file\n"
    "  --detach       return once the node has been started\n"
    "  --probe        only print its state; exit with 0 if it is ready, 3 if it is not running, and else 1\n"
    "  --stop         only stop it, and wait for that\n";

static int probe(const struct place *place)
{
    json_t *request = json_pack("{sb}", "machine", true), *state = agent_state(place, request);
    const json_t *machine = json_object_get(state, "machine");
    const bool silent = machine && !get_flag(machine, "ok");
    puts(silent ? "unresponsive" : get_text(state, "state"));
    const int status = !get_flag(state, "running")                    ? EXIT_NOT_RUNNING
                       : !silent && has_text(state, "state", "ready") ? EXIT_OK
                                                                      : EXIT_FAILED;
    json_decref(request);
    json_decref(state);
    return status;
}

static int act(int action, const json_t *spec, struct error *error)
{
    if (action != 'p' && action != 's')
        return keeper_run(spec, action == 'd', error) ? EXIT_OK : EXIT_FAILED;
    struct place place;
    place_open(&place, json_object_get(spec, "place"));
    const int status = action == 'p' ? probe(&place) : keeper_ask(&place, KEEPER_STOP, error) ? EXIT_OK : EXIT_FAILED;
    place_close(&place);
    return status;
}

int keep_main(int argc, char **argv)
{
    static const struct option options[] = {{"root", required_argument, NULL, 'r'}, {"detach", no_argument, NULL, 'd'},
                                            {"probe", no_argument, NULL, 'p'},      {"stop", no_argument, NULL, 's'},
                                            {"help", no_argument, NULL, 'h'},       {0}};
    const char *root = NULL;
    int action = 0;
    for (int found; action != '?' && (found = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        root = found == 'r' ? optarg : root;
        action = found == 'r' ? action : found;
    }
    if (action == 'h' || action == '?' || optind != argc - 1) {
        fputs(keep_usage, action == 'h' ? stdout : stderr);
        return action == 'h' ? EXIT_OK : EXIT_USAGE;
    }
    signal(SIGPIPE, SIG_IGN);
    struct error error = {""};
    json_t *spec = load_record(argv[optind], NODE_FILES_VERSION, &error);
    if (root)
        set_text(json_object_get(spec, "place"), "root", root);
    const int status = spec ? act(action, spec, &error) : EXIT_FAILED;
    if (*error.text)
        fprintf(stderr, "%s\n", error.text);
    json_decref(spec);
    return status;
}

int agent_main(int argc, char **argv)
{
#ifdef HAVE_CURSES
    /* The node's folder may have a longer path than a socket can. */
    if (argc == 3 && strcmp(argv[1], "--panel") == 0 && chdir(argv[2]) == 0)
        return panel_main(2, (char *[]){"panel", "control", NULL});
#endif
    if (argc > 1) {
        const bool help = strcmp(argv[1], "--help") == 0;
        fputs("usage: hercplex agent [--panel FOLDER]\n"
              "Answers the plex tool on standard input, or shows the panel of a node. The tool runs it through ssh.\n",
              help ? stdout : stderr);
        return help ? EXIT_OK : EXIT_USAGE;
    }
    signal(SIGPIPE, SIG_IGN);
    agent_serve();
    return EXIT_OK;
}
