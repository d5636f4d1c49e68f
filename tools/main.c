/* Picks a command by the program's own name, or else by its first argument. */
#include <stdio.h>
#include <string.h>

#include "base/bytes.h"
#include "config.h"
#include "tools/commands.h"

struct tool {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
};

#define TOOL(name, function, summary) {name, function, summary},
static const struct tool tools[] = {COMMANDS(TOOL)};

static const struct tool *find_tool(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(tools); i++)
        if (strcmp(tools[i].name, name) == 0)
            return &tools[i];
    return NULL;
}

static void print_usage(FILE *stream)
{
    fputs("usage: hercplex COMMAND [ARGUMENT...]\n\n", stream);
    for (size_t i = 0; i < COUNT_OF(tools); i++)
        if (tools[i].summary)
            fprintf(stream, "  %-10s %s\n", tools[i].name, tools[i].summary);
    fputs("\nEach command explains itself with --help.\n", stream);
}

int help_main(int argc, char **argv)
{
    (void)argc, (void)argv;
    print_usage(stdout);
    return EXIT_OK;
}

int version_main(int argc, char **argv)
{
    (void)argc, (void)argv;
    puts(PACKAGE_STRING);
    return EXIT_OK;
}

int main(int argc, char **argv)
{
    const struct tool *tool = argc > 0 ? find_tool(basename(argv[0])) : NULL;
    if (tool) {
        argv[0] = basename(argv[0]);
        return tool->run(argc, argv);
    }
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0)
        return help_main(argc, argv);
    if (strcmp(argv[1], "--version") == 0)
        return version_main(argc, argv);
    if (argc > 3 && (strcmp(argv[1], "-f") == 0 || strcmp(argv[1], "--file") == 0)) {
        /* As in docker compose, the plex file may come before the command. */
        char *const reordered[] = {argv[3], "--file", argv[2]};
        memcpy(argv + 1, reordered, sizeof reordered);
    }
    tool = find_tool(argv[1]);
    if (!tool) {
        fprintf(stderr, "hercplex: there is no command \"%s\"; `hercplex help` lists them\n", argv[1]);
        return EXIT_USAGE;
    }
    return tool->run(argc - 1, argv + 1);
}
