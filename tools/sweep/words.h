/* Command lines, and their way through JSON: a word may hold bytes that a JSON string may not. */
#pragma once

#include <jansson.h>
#include <stdint.h>

#include "runtime/base/text.h"

/* Owns its items, which end in NULL once there is one. Zeroed, it is empty. */
struct words {
    char **items;
    size_t count;
};

void words_add(struct words *words, const char *word);
void words_add_packed(struct words *words, const json_t *word);
void words_free(struct words *words);

/* A string, or an array of bytes if the word is not UTF-8. */
json_t *words_pack(const char *word);

/* The caller frees the result. */
char *words_unpack(const json_t *word);

/* The string of that key, or "". */
const char *words_text(const json_t *object, const char *key);

#define WORDS_HASH_START ((uint64_t)0xcbf29ce484222325)

/* FNV-1a, which may be fed in pieces. */
uint64_t words_hash(uint64_t hash, const void *bytes, size_t count);
