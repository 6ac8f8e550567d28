#include "tools/sim/trace/operation.h"

#include "runtime/tabular/heading.h"

#define WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

const struct vocabulary vocabulary_plain = { {
    [OPERATION_READ] = WORDS("r", "read", "rd", "load", "ld", "get", "gets", "rs", "ra", "rm"),
    [OPERATION_WRITE] =
        WORDS("w", "write", "wr", "store", "st", "set", "put", "rw", "ws", "wm", "wsm", "update"),
    [OPERATION_FETCH] = WORDS("i", "ifetch", "fetch"),
} };

const struct vocabulary vocabulary_dinero = { {
    [OPERATION_READ] = WORDS("0", "3", "r", "m"),
    [OPERATION_WRITE] = WORDS("1", "w"),
    [OPERATION_FETCH] = WORDS("2", "i"),
    [OPERATION_FLUSH] = WORDS("4", "5", "c", "v"),
} };

/* These mean something only under the right heading: SCSI's commands or lackey's letters, and yes or no. */
static const struct vocabulary codes = { {
    [OPERATION_READ] = WORDS("28", "88", "a8", "08", "0x28", "0x88", "l"),
    [OPERATION_WRITE] = WORDS("2a", "8a", "aa", "0a", "0x2a", "0x8a", "s", "m"),
} };

static const struct vocabulary flags = { {
    [OPERATION_READ] = WORDS("0", "false", "no"),
    [OPERATION_WRITE] = WORDS("1", "true", "yes"),
} };

enum operation operation_of(const struct vocabulary *vocabulary, struct span word)
{
    for (enum operation operation = OPERATION_READ; operation <= OPERATION_FLUSH; operation++)
        if (vocabulary->words[operation] && span_is_among(word, vocabulary->words[operation]))
            return operation;
    return OPERATION_UNKNOWN;
}

static bool most_rows_use(const struct table *table, size_t column, const struct vocabulary *vocabulary)
{
    size_t known = 0;
    for (size_t i = 0; i < table->sample_count; i++)
        known += operation_of(vocabulary, row_cell(table->sample[i], column)) != OPERATION_UNKNOWN;
    return 2 * known > table->sample_count;
}

const struct vocabulary *operation_find_vocabulary(const struct table *table, size_t column)
{
    struct span_text heading = table_heading(table, column);
    if (most_rows_use(table, column, &vocabulary_plain))
        return &vocabulary_plain;
    if (heading_mentions(heading.text, "op opcode operation cmd command access") &&
        most_rows_use(table, column, &codes))
        return &codes;
    bool is_flag = *heading.text && heading_mentions(heading.text, "write store dirty") &&
                   heading_has_only(heading.text, "is write store dirty");
    return is_flag && most_rows_use(table, column, &flags) ? &flags : NULL;
}
