/* The files "log" and "log.old" each start with "hercplex-log 1 NUMBER", where the number tells them apart. Every other
 * line is a time in microseconds, a blank, and the text. */
#include "cluster/host/journal.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"

#define HEADING "hercplex-log 1 "

enum { FILE_BYTES_MOST = 8 << 20, ANSWER_BYTES_MOST = 512 << 10, MICROSECONDS = 1000000 };

static int64_t microseconds(void)
{
    return (int64_t)(clock_nanoseconds(CLOCK_REALTIME) / 1000);
}

static bool begin_file(struct journal *journal)
{
    journal->file = fopen(journal->path, "ae");
    if (journal->file && fseek(journal->file, 0, SEEK_END) == 0 && ftell(journal->file) == 0)
        fprintf(journal->file, HEADING "%" PRId64 "\n", microseconds());
    return journal->file != NULL;
}

bool journal_open(struct journal *journal, const struct place *place, struct error *error)
{
    journal->path = place_file(place, "log");
    journal->old_path = place_file(place, "log.old");
    return begin_file(journal) || FAIL(error, "cannot write %s: %s; check its owner", journal->path, strerror(errno));
}

void journal_add(struct journal *journal, const char *line)
{
    if (journal->file || begin_file(journal))
        fprintf(journal->file, "%" PRId64 " %s\n", microseconds(), line);
}

void journal_flush(struct journal *journal)
{
    if (!journal->file || fflush(journal->file) != 0 || ftell(journal->file) < FILE_BYTES_MOST)
        return;
    fclose(journal->file);
    rename(journal->path, journal->old_path);
    begin_file(journal);
}

struct reader {
    FILE *files[2]; /* the older first; either may be null */
    int64_t numbers[2];
    long starts[2];
    size_t current;
    char *line;
    size_t room;
    bool with_marks;
};

static void open_part(struct reader *reader, size_t part, const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return;
    if (getline(&reader->line, &reader->room, file) < 0 || strncmp(reader->line, HEADING, strlen(HEADING)) != 0) {
        fclose(file);
        return;
    }
    reader->files[part] = file;
    reader->numbers[part] = strtoll(reader->line + strlen(HEADING), NULL, 10);
    reader->starts[part] = ftell(file);
}

/* The text of the next whole line, or null. */
static const char *next_line(struct reader *reader, double *time)
{
    for (;;) {
        FILE *file = reader->files[reader->current];
        const ssize_t length = file ? getline(&reader->line, &reader->room, file) : -1;
        if (length > 0 && reader->line[length - 1] == '\n') {
            reader->line[length - 1] = '\0';
            char *text;
            *time = (double)strtoll(reader->line, &text, 10) / MICROSECONDS;
            if (reader->with_marks || !strstr(text, JOURNAL_MARK))
                return text + (*text == ' ');
            continue;
        }
        if (length > 0)
            fseek(file, -length, SEEK_CUR);
        if (reader->current == 1 || !reader->files[1])
            return NULL;
        reader->current = 1;
    }
}

static void resume(struct reader *reader, const json_t *cursor)
{
    for (size_t part = 0; part < 2; part++)
        if (reader->files[part] && reader->numbers[part] == get_integer(cursor, "file")) {
            reader->current = part;
            fseek(reader->files[part], (long)get_integer(cursor, "offset"), SEEK_SET);
        }
}

static void skip_to_start(struct reader *reader, const struct journal_query *query)
{
    int64_t total = 0, earlier = 0;
    for (double time; next_line(reader, &time); total++)
        if (time < query->since)
            earlier = total + 1;
    if (query->last >= 0 && total - query->last > earlier)
        earlier = total - query->last;
    reader->current = 0;
    for (size_t part = 0; part < 2; part++)
        if (reader->files[part])
            fseek(reader->files[part], reader->starts[part], SEEK_SET);
    for (double time; earlier > 0 && next_line(reader, &time);)
        earlier--;
}

json_t *journal_read(const struct place *place, const struct journal_query *query)
{
    struct reader reader = {.with_marks = query->with_marks};
    open_part(&reader, 0, place_file(place, "log.old"));
    open_part(&reader, 1, place_file(place, "log"));
    if (query->cursor)
        resume(&reader, query->cursor);
    else
        skip_to_start(&reader, query);

    json_t *lines = json_array();
    size_t bytes = 0;
    double time;
    for (const char *text; bytes < ANSWER_BYTES_MOST && (text = next_line(&reader, &time)); bytes += strlen(text) + 32)
        json_array_append_new(lines, json_pack("[fo]", time, new_text(text)));
    FILE *file = reader.files[reader.current];
    json_t *answer = json_pack("{sb so s{sI sI} sb}", "ok", true, "lines", lines, "cursor", "file",
                               (json_int_t)reader.numbers[reader.current], "offset",
                               (json_int_t)(file ? ftell(file) : 0), "more", bytes >= ANSWER_BYTES_MOST);
    for (size_t part = 0; part < 2; part++)
        if (reader.files[part])
            fclose(reader.files[part]);
    free(reader.line);
    return answer;
}
