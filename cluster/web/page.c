/* The files of page/, built into the program. */
#include <event2/http.h>

#include "cluster/web/console.h"

#define SCRIPT "text/javascript; charset=utf-8"

/* cluster/build.am lists these too, so that a change to one rebuilds this file. */
#define PAGE_FILES(FILE)                                  \
    FILE(index, "index.html", "text/html; charset=utf-8") \
    FILE(style, "style.css", "text/css; charset=utf-8")   \
    FILE(main, "main.js", SCRIPT)                         \
    FILE(common, "common.js", SCRIPT)                     \
    FILE(topology, "topology.js", SCRIPT)                 \
    FILE(graphs, "graphs.js", SCRIPT)                     \
    FILE(machine, "machine.js", SCRIPT)                   \
    FILE(screen, "screen.js", SCRIPT)                     \
    FILE(datastream, "datastream.js", SCRIPT)             \
    FILE(terminal, "terminal.js", SCRIPT)

#define EMBED(symbol, name, type)                                                                                 \
    __asm__(".pushsection .rodata\n.global web_page_" #symbol "\n.hidden web_page_" #symbol "\nweb_page_" #symbol \
            ":\n"                                                                                                 \
            ".incbin \"cluster/web/page/" name "\"\n.byte 0\n.popsection");                                       \
    extern const char web_page_##symbol[];
PAGE_FILES(EMBED)

struct http_response web_page_file(const char *name)
{
#define ROW(symbol, name, type) {name, type, web_page_##symbol},
    static const struct {
        const char *name, *type, *text;
    } files[] = {PAGE_FILES(ROW)};
    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (strcmp(files[i].name, name) == 0)
            return (struct http_response){
                HTTP_OK, files[i].type, NULL, {(const uint8_t *)files[i].text, strlen(files[i].text)}};
    return (struct http_response){0};
}
