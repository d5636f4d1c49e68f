/* hercplex instructions: the instruction table, a row to a line. */
#include <stdio.h>

#include "base/bytes.h"
#include "node/cpu/table.h"
#include "tools/commands.h"

int instructions_main(int argc, char **argv)
{
    static const char *const traits[] = {"PRIVILEGED", "ENDS_BLOCK", "BRANCHES", "SETS_R1", "SETS_PAIR", "SETS_RANGE"};
    if (argc > 1) {
        const bool asked = strcmp(argv[1], "--help") == 0;
        fputs("usage: hercplex instructions\n\n"
              "Prints each instruction's opcode, mnemonic, format, architectures (S/370, its eXtension, ESA/390,\n"
              "z/Architecture), facility, family and traits.\n",
              asked ? stdout : stderr);
        return asked ? EXIT_OK : EXIT_USAGE;
    }
    for (const struct instruction *row = instruction_table; row < instruction_table + instruction_count; row++) {
        printf("%0*X %s %s %s%s%s%s %s %s", row->opcode > 0xFF ? 4 : 2, row->opcode, row->mnemonic,
               format_name(row->format), row->architectures & S ? "S" : "", row->architectures & X ? "X" : "",
               row->architectures & E ? "E" : "", row->architectures & Z ? "Z" : "", facility_name(row->facility),
               family_name(row));
        for (size_t i = 0; i < COUNT_OF(traits); i++)
            if (row->traits & 1U << i)
                printf(" %s", traits[i]);
        putchar('\n');
    }
    return EXIT_OK;
}
