/* hercplex node: one emulator, with Hercules' flags. */
#include "node/operator/node.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "base/alloc.h"
#include "node/operator/reference.h"
#include "tools/commands.h"
#include "tools/node_web.h"

static const char usage[] =
    "usage: hercplex node [OPTION...]\n"
    "  -f FILE          the configuration, or none; else $HERCULES_CNF or hercules.cnf\n"
    "  -r FILE          a script to run at the start; else $HERCULES_RC, or hercules.rc if there is one\n"
    "  -d, -n           no panel: write the log to standard output and take commands from standard input\n"
    "  -s NAME=VALUE    define a symbol\n"
    "  -o FILE          copy the log to a file\n"
    "  -p FOLDER        where modules are\n"
    "  -l MODULE        load a module\n"
    "  -b FILE          the logo for terminals\n"
    "  -t[FACTOR]       multiply the time limits of runtest\n"
    "  --control PATH   listen on a control socket\n"
    "  --keep-going     start even if some devices cannot be attached\n"
    "  --reference      print the statements and commands as rows of a Markdown table\n"
    "  --check          report every error in the configuration, and open no socket and no file for writing\n";

enum { OPTION_CONTROL = 256, OPTION_CHECK, OPTION_KEEP_GOING, OPTION_REFERENCE };

static const struct option long_options[] = {
    {"config", required_argument, NULL, 'f'},
    {"rcfile", required_argument, NULL, 'r'},
    {"daemon", no_argument, NULL, 'd'},
    {"NoUI", no_argument, NULL, 'd'},
    {"defsym", required_argument, NULL, 's'},
    {"output", required_argument, NULL, 'o'},
    {"logfile", required_argument, NULL, 'o'},
    {"modpath", required_argument, NULL, 'p'},
    {"ldmod", required_argument, NULL, 'l'},
    {"herclogo", required_argument, NULL, 'b'},
    {"test", optional_argument, NULL, 't'},
    {"control", required_argument, NULL, OPTION_CONTROL},
    {"check", no_argument, NULL, OPTION_CHECK},
    {"keep-going", no_argument, NULL, OPTION_KEEP_GOING},
    {"reference", no_argument, NULL, OPTION_REFERENCE},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

static void add_statement(struct node_options *options, size_t count, const char *const *words)
{
    options->statements.items[options->statements.count++] = words_join(count, words);
}

static bool add_symbol(struct node_options *options, const char *assignment)
{
    const char *equals = strchr(assignment, '=');
    if (!equals) {
        fprintf(stderr, "hercplex node: -s %s has no value; write -s NAME=VALUE\n", assignment);
        return false;
    }
    char *name = alloc_format("%.*s", (int)(equals - assignment), assignment);
    add_statement(options, 3, (const char *[]){"defsym", name, equals + 1});
    free(name);
    return true;
}

static bool set_factor(struct node_options *options, const char *text)
{
    char *end = "";
    options->test_factor = text ? strtod(text, &end) : 1;
    if (!*end && options->test_factor > 0 && options->test_factor <= 1e6)
        return true;
    fprintf(stderr, "hercplex node: -t%s is not a factor; write a number, like -t2.0\n", text);
    return false;
}

static bool take_option(struct node_options *options, int option)
{
    switch (option) {
    case 'f':
        options->configuration = optarg;
        return true;
    case 'r':
        options->script = optarg;
        return true;
    case 'o':
        options->log_file = optarg;
        return true;
    case 'd':
    case 'n':
        return options->daemon = true;
    case 's':
        return add_symbol(options, optarg);
    case 't':
        return set_factor(options, optarg);
    case 'p':
    case 'l':
    case 'b':
        add_statement(options, 2,
                      (const char *[]){option == 'p'   ? "modpath"
                                       : option == 'l' ? "ldmod"
                                                       : "herclogo",
                                       optarg});
        return true;
    case OPTION_CONTROL:
        options->control = optarg;
        return true;
    case OPTION_CHECK:
        return options->check = true;
    case OPTION_KEEP_GOING:
        return options->keep_going = true;
    default:
        fputs(usage, stderr);
        return false;
    }
}

/* "none" names no file. */
static const char *choose_file(const char *given, const char *variable, const char *usual)
{
    const char *inherited = getenv(variable), *name = given ? given : inherited && *inherited ? inherited : usual;
    return name && strcasecmp(name, "none") != 0 ? name : NULL;
}

static int run(int argc, char **argv, struct node_options *options)
{
    for (int option; (option = getopt_long(argc, argv, "f:r:dns:o:p:l:b:t::hV", long_options, NULL)) != -1;) {
        if (option == 'h')
            return fputs(usage, stdout) < 0;
        if (option == OPTION_REFERENCE)
            return print_reference() ? EXIT_OK : EXIT_FAILED;
        if (option == 'V')
            return version_main(argc, argv);
        if (!take_option(options, option))
            return EXIT_USAGE;
    }
    if (optind < argc) {
        fprintf(stderr, "hercplex node: %s is not an option; name a configuration with -f\n", argv[optind]);
        return EXIT_USAGE;
    }
    options->configuration = choose_file(options->configuration, "HERCULES_CNF", "hercules.cnf");
    options->script =
        choose_file(options->script, "HERCULES_RC", access("hercules.rc", F_OK) == 0 ? "hercules.rc" : NULL);
    return node_run(options) ? EXIT_OK : EXIT_FAILED;
}

int node_main(int argc, char **argv)
{
    /* Hercules starts without the devices that it cannot attach, and its users' folders rely on that. */
    struct node_options options = {
        .web = &node_web_server, .test_factor = 1, .keep_going = strcmp(argv[0], "hercules") == 0};
    options.statements.items = alloc_zeroed((size_t)argc + 1, sizeof(char *));
    const char *codepage = getenv("HERCULES_CP");
    if (codepage && *codepage)
        add_statement(&options, 2, (const char *[]){"codepage", codepage});
    const int status = run(argc, argv, &options);
    words_free(&options.statements);
    return status;
}
