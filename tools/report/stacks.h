/* A log's call stacks. Names are looked up when they are first asked for. */
#pragma once

#include "runtime/log/reader.h"
#include "tools/symbols/symbols.h"

/* The index of the stack of an event that has none, and the site of any stack without frames. */
enum { NO_STACK = 0, NO_SITE = 0 };

struct stack_view {
    const struct symbol *const *symbols; /* innermost first, inlined functions included */
    size_t count;
    size_t site; /* the where the program's author should look */
};

struct stacks;

struct stacks *stacks_create(void);
void stacks_destroy(struct stacks *stacks);
void stacks_add_module(struct stacks *stacks, const struct log_module *module);

/* Takes the names of frames, and warnings; ignores other notes. */
void stacks_add_note(struct stacks *stacks, const struct log_note *note);
void stacks_add(struct stacks *stacks, const struct log_stack *stack);

/* The dense index of a stack's number in the log. */
uint32_t stacks_index(struct stacks *stacks, uint32_t number);

/* Valid until the next call that takes an index. */
struct stack_view stacks_view(struct stacks *stacks, uint32_t index);

/* A dense number that stacks share if their site is the same line of the same function. */
uint32_t stacks_site(struct stacks *stacks, uint32_t index);

/* Whether its site is a Python interpreter's shutdown. */
bool stacks_is_shutdown(struct stacks *stacks, uint32_t index);

/* "function (file.c:12)". */
const char *stacks_site_name(const struct stacks *stacks, uint32_t site);

/* The site and its callers, each named in that way, without those that start the process or thread, or that
 * belong to a Python interpreter. */
json_t *stacks_chain_json(struct stacks *stacks, uint32_t index);

/* Appends the log's warnings, and a line for each module that was asked for names and gave none. */
void stacks_note_problems(struct stacks *stacks, json_t *notes);
