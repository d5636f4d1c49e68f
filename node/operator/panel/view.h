/* What the panel shows, and the drawing of it. */
#pragma once

#include <jansson.h>

#include "node/operator/panel/editor.h"

enum { SCROLLBACK = 20000 };

struct view {
    char *lines[SCROLLBACK]; /* line N of those received is at N % SCROLLBACK */
    size_t line_count;
    size_t scrolled; /* lines back from the newest */
    bool machine_shown;
    size_t first_device;
    json_t *status, *earlier_status; /* null until they come; rates are between the two */
    struct editor editor;
    char hint[512];
};

void view_prepare_colours(void);
void view_add_line(struct view *view, const char *text);

/* Moves whichever is shown by pages; up is negative. */
void view_scroll(struct view *view, int pages);

void view_draw(const struct view *view);
void view_free(struct view *view);
