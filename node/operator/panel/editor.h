/* The panel's command line. */
#pragma once

#define NCURSES_WIDECHAR 1
#include <curses.h>
#include <stdbool.h>
#include <stddef.h>
#include <wchar.h>

enum { EDITOR_MOST = 4096, HISTORY_MOST = 500 };

struct editor {
    wchar_t line[EDITOR_MOST + 1], draft[EDITOR_MOST + 1];
    size_t length, cursor;
    char *history[HISTORY_MOST];
    size_t history_count, recalled; /* steps back from the draft */
};

#define CONTROL_KEY(letter) ((letter) - '@')

void editor_free(struct editor *editor);

/* A character, or with `function` a key code of curses. Keys that edit nothing are ignored. */
void editor_press(struct editor *editor, wint_t key, bool function);

void editor_insert(struct editor *editor, const char *text);
/* Replaces the word that ends at the cursor. */
void editor_replace_word(struct editor *editor, const char *word);
void editor_clear(struct editor *editor);

/* A copy of the first `length` characters. */
char *editor_text(const struct editor *editor, size_t length);

void editor_remember(struct editor *editor, const char *command);

/* A copy that can be drawn: each control character or stray byte becomes a dot, and a tab a blank. */
wchar_t *printable(const char *text);
