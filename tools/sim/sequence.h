/* A request sequence in memory, at four bytes a step. A zeroed struct is an empty sequence. Pages are
 * dense numbers below SEQUENCE_MAX_PAGES, and a sequence has at most SEQUENCE_MAX_STEPS steps. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "memtide/policy.h"

enum { STEP_OPERAND_BITS = 29 };

#define SEQUENCE_MAX_PAGES ((uint32_t)1 << STEP_OPERAND_BITS)
#define SEQUENCE_MAX_STEPS ((size_t)2000000000)

enum step_kind {
    STEP_REQUEST, /* of a page; a miss is a fault */
    STEP_WRITE,   /* a request that also makes its page dirty */
    STEP_LOAD,    /* a request whose miss costs nothing */
    STEP_FORGET,  /* the page is no more; its number may come back as another page */
    STEP_RESIZE,  /* takes the next of `values`, as the capacity in pages */
    STEP_TIME,    /* takes the next of `values`, as nanoseconds since the start */

    /* Only for a sink that wants to know what a log could not see. */
    STEP_EVICTED, /* the recorded run evicted the page, so its next touch was seen */
    STEP_NOTE,    /* has a note in place of a page */
};

enum note_kind {
    NOTE_UNSEEN,    /* the pages of the next requests stayed mapped for so many requests */
    NOTE_RESERVED,  /* pages of the capacity that pins and the floors of other processes take */
    NOTE_CONTESTED, /* pages that the other processes hold */
};

enum { NOTE_KIND_BITS = 2, NOTE_MAX_AMOUNT = (1 << (STEP_OPERAND_BITS - NOTE_KIND_BITS)) - 1 };

/* What a policy may ask about a request. */
struct step_detail {
    struct memtide_request request;
    uint32_t process;
};

struct sequence {
    uint32_t *steps;
    size_t count, room;
    uint64_t *values;
    size_t value_count, value_room;
    struct step_detail *details; /* one for each request or load, if the sink wants them */
    size_t detail_count, detail_room;
    bool has_writes; /* set by whoever adds a STEP_WRITE */
};

static inline uint32_t step_of(enum step_kind kind, uint32_t page)
{
    return (uint32_t)kind << STEP_OPERAND_BITS | page;
}

static inline enum step_kind step_kind(uint32_t step)
{
    return (enum step_kind)(step >> STEP_OPERAND_BITS);
}

/* Whether a miss is a fault. */
static inline bool step_is_counted(enum step_kind kind)
{
    return kind <= STEP_WRITE;
}

static inline uint32_t step_page(uint32_t step)
{
    return step & (SEQUENCE_MAX_PAGES - 1);
}

static inline uint32_t note_make(enum note_kind kind, uint64_t amount)
{
    return (uint32_t)(amount < NOTE_MAX_AMOUNT ? amount : NOTE_MAX_AMOUNT) << NOTE_KIND_BITS | kind;
}

static inline enum note_kind note_kind(uint32_t step)
{
    return (enum note_kind)(step & ((1 << NOTE_KIND_BITS) - 1));
}

static inline uint32_t note_amount(uint32_t step)
{
    return step_page(step) >> NOTE_KIND_BITS;
}

void sequence_grow(struct sequence *sequence);

/* For the kinds that have a page. */
static inline void sequence_add(struct sequence *sequence, enum step_kind kind, uint32_t page)
{
    if (sequence->count == sequence->room)
        sequence_grow(sequence);
    sequence->steps[sequence->count++] = step_of(kind, page);
}

/* For STEP_RESIZE and STEP_TIME. */
void sequence_add_value(struct sequence *sequence, enum step_kind kind, uint64_t value);

/* For the step that was added last. */
void sequence_add_detail(struct sequence *sequence, const struct step_detail *detail);

/* Empties the sequence, and keeps its memory for the next use. */
void sequence_clear(struct sequence *sequence);

void sequence_free(struct sequence *sequence);
