/* init: writes a starter plex file, or one for existing Hercules configurations. */
#include <string.h>
#include <unistd.h>

#include "cluster/commands/commands.h"
#include "cluster/files.h"
#include "cluster/plan/import.h"

static const char starter[] =
    "# A plex: nodes, the volumes they share, and the links between them. Ports, keys and both ends' device\n"
    "# statements are derived; `hercplex plan` shows them. Paths are relative to this file.\n"
    "\n"
    "nodes:\n"
    "  store: {}                   # no configuration and no IPL: it only serves disks\n"
    "  sys:\n"
    "    replicas: 2               # makes sys1 and sys2\n"
    "    config: system.cnf        # an ordinary Hercules configuration\n"
    "    restart: on-failure\n"
    "    # ipl: 0100               # a device or a .ins file\n"
    "    # dialogue:               # prompts, and the console commands that answer them\n"
    "    #   - {expect: IEA101A, send: \"/r 00,clpa\"}\n"
    "    # ready: IEF868I          # `up` waits for this text in the log\n"
    "    # shutdown:               # what `down` does first\n"
    "    #   - /z eod\n"
    "    #   - {expect: IEE334I}\n"
    "    # host: beta\n"
    "\n"
    "volumes:\n"
    "  WORK01:\n"
    "    type: 3390\n"
    "    file: work01.cckd\n"
    "    create: 10                # cylinders, if the file is missing\n"
    "    server: store\n"
    "    device: 0100\n"
    "    nodes: [sys]\n"
    "\n"
    "links:\n"
    "  - {type: ctce, between: [\"sys1:0E20\", \"sys2:0E20\"]}\n"
    "  # - {type: ctce, mesh: sys, device: 0E40}\n"
    "\n"
    "# hosts:                      # reached with your own ssh; a node with no host runs here\n"
    "#   beta: {ssh: ops@beta.example}\n";

static const char starter_config[] = "# The plex adds the shared disks and the links. $(NODE) is each node's name.\n"
                                     "ARCHMODE S/370\n"
                                     "MAINSIZE 16\n"
                                     "NUMCPU   1\n"
                                     "\n"
                                     "0009 3215-C /\n"
                                     "000E 1403 $(NODE)-print.txt\n"
                                     "00C0 3270\n";

bool command_init(struct project *project, const struct invocation *invocation)
{
    struct arena *arena = project->arena;
    if (access(project->file, F_OK) == 0)
        return complain("%s exists already; remove it, or name another with -f", project->file);
    json_t *files = json_object(); /* by path */
    struct problems problems = {.arena = arena};
    const char *config =
        arena_format(arena, "%.*ssystem.cnf", (int)(basename(project->file) - project->file), project->file);
    if (invocation->count) {
        import_configs(&problems, project->file, project->root, invocation->operands, files);
    } else {
        if (access(config, F_OK) != 0)
            set_text(files, config, starter_config);
        set_text(files, project->file, starter);
    }
    EACH_KEY (path, files)
        if (access(path, F_OK) == 0)
            problem_add(&problems, (struct origin){path, 0}, "this file is in the way; move it");
    problems_print(&problems, stderr);
    bool good = !problems.errors;
    struct error error;
    EACH_KEY (path, good ? files : NULL)
        if (good && (good = write_file(path, get_text(files, path), MODE_PUBLIC, &error) || complain("%s", error.text)))
            printf("wrote %s\n", path);
    if (good)
        puts("Edit it, then run `hercplex check` and `hercplex up`.");
    json_decref(files);
    return good;
}
