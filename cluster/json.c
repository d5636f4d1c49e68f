#include "cluster/json.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

const char *text_of(const json_t *string)
{
    const char *text = json_string_value(string);
    return text ? text : "";
}

const char *get_text(const json_t *object, const char *key)
{
    return text_of(json_object_get(object, key));
}

bool has_text(const json_t *object, const char *key, const char *text)
{
    return strcmp(get_text(object, key), text) == 0;
}

int64_t get_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

double get_real(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

bool get_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

json_t *new_text(const char *text)
{
    char *valid = text_to_utf8(text);
    json_t *string = json_string(valid);
    free(valid);
    return string;
}

void set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, new_text(text));
}

json_t *find_object(const json_t *array, const char *key, const char *text)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        if (has_text(json_array_get(array, i), key, text))
            return json_array_get(array, i);
    return NULL;
}

bool list_contains(const json_t *strings, const char *text)
{
    for (size_t i = 0; i < json_array_size(strings); i++)
        if (strcmp(text_of(json_array_get(strings, i)), text) == 0)
            return true;
    return false;
}

json_t *good_reply(void)
{
    return json_pack("{sb}", "ok", true);
}

json_t *failed_reply(const char *text)
{
    return json_pack("{sb so}", "ok", false, "error", new_text(text));
}

bool list_contains_integer(const json_t *numbers, int64_t number)
{
    for (size_t i = 0; i < json_array_size(numbers); i++)
        if (json_integer_value(json_array_get(numbers, i)) == number)
            return true;
    return false;
}
