#include "tools/sweep/words.h"

#include <stdlib.h>

static void take(struct words *words, char *word)
{
    words->items = must_reallocate(words->items, words->count + 2, sizeof *words->items);
    words->items[words->count++] = word;
    words->items[words->count] = NULL;
}

void words_add(struct words *words, const char *word)
{
    take(words, text_format("%s", word));
}

void words_add_packed(struct words *words, const json_t *word)
{
    take(words, words_unpack(word));
}

void words_free(struct words *words)
{
    for (size_t i = 0; i < words->count; i++)
        free(words->items[i]);
    free(words->items);
    *words = (struct words){ NULL, 0 };
}

json_t *words_pack(const char *word)
{
    json_t *packed = json_string(word);
    if (packed)
        return packed;
    for (packed = json_array(); *word; word++)
        json_array_append_new(packed, json_integer((unsigned char)*word));
    return packed;
}

char *words_unpack(const json_t *word)
{
    if (json_is_string(word))
        return text_format("%s", json_string_value(word));
    char *text = must_allocate(json_array_size(word) + 1, 1);
    for (size_t i = 0; i < json_array_size(word); i++)
        text[i] = (char)json_integer_value(json_array_get(word, i));
    return text;
}

const char *words_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

uint64_t words_hash(uint64_t hash, const void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3;
    return hash;
}
