/* Dense numbers, from 0 in order of first use, for texts and for keys. A zeroed struct is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct names {
    struct numbering *numbering;
    char **texts;
    size_t count, room;
};

/* Keeps a copy, which stays in place as names->texts[number]. */
uint32_t names_add(struct names *names, const char *text);
void names_free(struct names *names);

struct keys {
    struct numbering *numbering;
    size_t count;
    uint64_t last_key; /* events come in runs of one process, thread or stack */
    uint32_t last_number;
};

uint32_t keys_search(struct keys *keys, uint64_t key);
void keys_free(struct keys *keys);

static inline uint32_t keys_add(struct keys *keys, uint64_t key)
{
    return keys->count && key == keys->last_key ? keys->last_number : keys_search(keys, key);
}

static inline uint64_t key_of_pair(uint32_t high, uint32_t low)
{
    return (uint64_t)high << 32 | low;
}
