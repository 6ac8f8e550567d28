/* The words with which traces tell reads from writes. */
#pragma once

#include "runtime/tabular/table.h"

enum operation { OPERATION_UNKNOWN, OPERATION_READ, OPERATION_WRITE, OPERATION_FETCH, OPERATION_FLUSH };

/* For each operation, its words; NULL if there are none. */
struct vocabulary {
    const char *const *words[OPERATION_FLUSH + 1];
};

extern const struct vocabulary vocabulary_plain, vocabulary_dinero;

enum operation operation_of(const struct vocabulary *vocabulary, struct span word);

/* The vocabulary that most of the first rows use in this column, or NULL. */
const struct vocabulary *operation_find_vocabulary(const struct table *table, size_t column);

/* Remembers the last words, since a trace has few. Zeroed, it is empty. */
struct operation_memo {
    struct {
        uint64_t key;
        enum operation operation;
    } slots[16];
};

static inline enum operation operation_recall(struct operation_memo *memo,
                                              const struct vocabulary *vocabulary, struct span word)
{
    uint64_t key = 0;
    if (span_bytes(word) > sizeof key)
        return operation_of(vocabulary, word);
    for (const char *c = word.at; c < word.end; c++)
        key = key << 8 | (unsigned char)*c;
    size_t slot = key * 0x9e3779b97f4a7c15 >> 60;
    if (memo->slots[slot].key != key) {
        memo->slots[slot].key = key;
        memo->slots[slot].operation = operation_of(vocabulary, word);
    }
    return memo->slots[slot].operation;
}
