/* Short forms for JSON. A missing object or field reads as empty, zero or false. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define EACH_JSON(element, array)                                                                      \
    for (json_t * element, *element##_array = (array); element##_array; element##_array = NULL)        \
        for (size_t element##_index = 0; (element = json_array_get(element##_array, element##_index)); \
             element##_index++)
#define EACH_KEY(key, object)                                                               \
    for (const char *key = json_object_iter_key(json_object_iter((json_t *)(object))); key; \
         key = json_object_iter_key(json_object_iter_next((json_t *)(object), json_object_key_to_iter(key))))
/* NOLINTEND(bugprone-macro-parentheses) */

const char *text_of(const json_t *string) __attribute__((returns_nonnull));
const char *get_text(const json_t *object, const char *key) __attribute__((returns_nonnull));
bool has_text(const json_t *object, const char *key, const char *text);
int64_t get_integer(const json_t *object, const char *key);
double get_real(const json_t *object, const char *key);
bool get_flag(const json_t *object, const char *key);

/* A string from bytes in any encoding. */
json_t *new_text(const char *text);
void set_text(json_t *object, const char *key, const char *text);

/* The first object of `array` whose `key` is `text`, or null. */
json_t *find_object(const json_t *array, const char *key, const char *text);
bool list_contains(const json_t *strings, const char *text);
bool list_contains_integer(const json_t *numbers, int64_t number);

/* Replies, as the control socket and the agent give them. */
json_t *good_reply(void);
json_t *failed_reply(const char *text);
