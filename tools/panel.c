/* hercplex panel: the full-screen panel of a node that runs in the background. */
#include "node/operator/panel/panel.h"

#include <locale.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/net.h"
#include "tools/commands.h"

static const char usage[] = "usage: hercplex panel SOCKET\n"
                            "Attaches to the node that was started with --control SOCKET. Ctrl-D leaves it running.\n";

static int connect_to(const char *path, struct error *error)
{
    struct net_address address;
    const int socket = net_unix_address(path, &address, error) ? net_connect(&address, error) : -1;
    if (socket < 0)
        error_set(error, "no node answers at %s (%s); start one with --control", path, error->text);
    return socket;
}

static int panel_attach(const char *path)
{
    struct error error;
    setlocale(LC_CTYPE, "");
    signal(SIGPIPE, SIG_IGN);
    const int reports = connect_to(path, &error), commands = reports < 0 ? -1 : connect_to(path, &error);
    const enum panel_ending ending =
        commands < 0 ? PANEL_FAILED : panel_run((struct panel_sockets){reports, commands, -1}, &error);
    if (ending == PANEL_FAILED)
        fprintf(stderr, "hercplex: %s\n", error.text);
    else
        puts(ending == PANEL_NODE_ENDED ? "The node has ended." : "The node goes on running.");
    return ending == PANEL_FAILED ? EXIT_FAILED : EXIT_OK;
}

int panel_main(int argc, char **argv)
{
    const bool helps = argc == 2 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0);
    if (argc == 2 && !helps)
        return panel_attach(argv[1]);
    fputs(usage, helps ? stdout : stderr);
    return helps ? EXIT_OK : EXIT_USAGE;
}
