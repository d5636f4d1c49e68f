#include "node/operator/reference.h"

#include <stdio.h>

#include "node/operator/groups.h"

static void print_cell_text(const char *text)
{
    for (; *text; text++)
        printf(*text == '|' ? "\\%c" : "%c", *text);
}

static void print_row(const struct verb_group *group, const struct verb *verb)
{
    const int length = (int)strcspn(verb->names, " ");
    const char *usage = group == &inert_verbs ? "" : verb->usage;
    printf("| `%.*s%s", length, verb->names, *usage ? " " : "");
    print_cell_text(usage);
    putchar('`');
    if (verb->names[length])
        printf(" (also `%s`)", verb->names + length + 1);
    printf(" | %s%s | ", verb->traits & VERB_STATEMENT ? "Statement" : "Command",
           verb->traits & VERB_GUEST ? ", guest" : "");
    print_cell_text(verb->summary);
    fputs(" | ", stdout);
    print_cell_text(verb->difference ? verb->difference : "Same");
    puts(" |");
}

bool print_reference(void)
{
    for (const struct verb_group *const *group = verb_groups; *group; group++) {
        printf("| **%s** | | | |\n", (*group)->title);
        for (size_t i = 0; i < (*group)->count; i++)
            print_row(*group, &(*group)->verbs[i]);
    }
    return fflush(stdout) == 0;
}
