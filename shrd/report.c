#include "shrd/report.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"

static const char *text_of(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    return text ? text : "";
}

static long long number_of(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

static bool is_set(const json_t *object, const char *name)
{
    return json_is_true(json_object_get(object, name));
}

static void print_cache(FILE *out, const json_t *object)
{
    const double hits = (double)number_of(object, "cache_hits"), misses = (double)number_of(object, "cache_misses");
    if (hits + misses > 0)
        fprintf(out, ", %.0f%% cache hits", 100 * hits / (hits + misses));
}

static void print_holder(FILE *out, const json_t *volume)
{
    const char *holder = text_of(volume, "holder");
    fprintf(out, "%s%s", !*holder ? "free" : is_set(volume, "reserved") ? "reserved by " : "held by ", holder);
    const json_t *waiters = json_object_get(volume, "waiters");
    for (size_t i = 0; i < json_array_size(waiters); i++)
        fprintf(out, "%s%s", i ? ", " : "; waiting: ", json_string_value(json_array_get(waiters, i)));
    if (is_set(volume, "frozen"))
        fputs("; writes are on hold", out);
}

static void print_server(FILE *out, const json_t *volume)
{
    if (is_set(volume, "connected"))
        fprintf(out, "\n  server: connected, %s%s, holding %s, %lld us a request", text_of(volume, "protocol"),
                is_set(volume, "encrypted") ? ", encrypted" : "", text_of(volume, "holding"),
                number_of(volume, "request_microseconds"));
    else if (json_object_get(volume, "connected"))
        fprintf(out, "\n  server: not connected: %s", text_of(volume, "error"));
}

static void print_client(FILE *out, const json_t *client)
{
    fprintf(out, "\n  client %s: %s%s%s, %s%s%s, holding %s, %lld requests/s, %lld us each", text_of(client, "name"),
            text_of(client, "state"), *text_of(client, "address") ? " from " : "", text_of(client, "address"),
            text_of(client, "protocol"), is_set(client, "encrypted") ? ", encrypted" : "",
            is_set(client, "read_only") ? ", read-only" : "", text_of(client, "holding"),
            number_of(client, "requests_per_second"), number_of(client, "request_microseconds"));
    print_cache(out, client);
}

void report_volume(const json_t *volume)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        return;
    fprintf(out, "%s %s: ", text_of(volume, "device"), text_of(volume, "name"));
    print_holder(out, volume);
    fprintf(out, "\n  %lld reads (%lld/s), %lld writes (%lld/s), %lld us a turn of which %lld waiting",
            number_of(volume, "reads"), number_of(volume, "reads_per_second"), number_of(volume, "writes"),
            number_of(volume, "writes_per_second"), number_of(volume, "turn_microseconds"),
            number_of(volume, "wait_microseconds"));
    print_cache(out, volume);
    print_server(out, volume);
    const json_t *clients = json_object_get(volume, "clients");
    for (size_t i = 0; i < json_array_size(clients); i++)
        print_client(out, json_array_get(clients, i));
    if (fclose(out) == 0)
        log_trace("HPX2050I", "%s", text);
    free(text);
}
