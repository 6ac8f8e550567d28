/* Each thread that uses this memory has a block, which is never paged: its record, and above that the stack
 * on which it passes the gate. Blocks are taken under the request lock. The pager may read the records. */
#pragma once

#include <stdatomic.h>

#include "runtime/os/layout.h"
#include "runtime/x86_64/entry.h"

enum { THREAD_HOLDS = 64, THREAD_HINTS = 256, THREAD_RECORD_BYTES = 8 << 10 };
#define THREAD_UNBORN UINT32_MAX

/* What the thread's faults are for. */
enum call_use { USE_NOT_FOR_CALL, USE_CALL_READS, USE_CALL_WRITES };

struct thread_record {
    volatile uint32_t signal_waits; /* see runtime/x86_64/entry.h */
    _Atomic uint32_t id;            /* 0 if the block is free. The kernel clears it when an exec succeeds */
    uint32_t process;               /* 0 if it is in another pid namespace */
    uint32_t generation;            /* how often the block has been taken */
    bool is_guest;                  /* of another process that shares the memory, as a child of vfork does */
    _Atomic bool is_in_exec;
    uint64_t call_address, call_stack; /* the program's, while the thread is in the gate */

    volatile enum call_use call_use;

    /* The pager takes no page of these ranges away, and notes when it has wanted to. */
    _Atomic bool holds_were_in_the_way;
    _Atomic uint32_t hold_count;
    struct hold {
        _Atomic uint64_t start, end;
    } holds[THREAD_HOLDS];
};

struct thread_table {
    _Atomic uint32_t count;       /* of blocks, free or not */
    _Atomic uint32_t holders;     /* threads that hold any range */
    _Atomic uint32_t unmapping;   /* the pager has looked at the holds, and is taking pages */
    uint32_t hints[THREAD_HINTS]; /* the pager's: by id, the block where it last found a thread */
};

static inline struct thread_record *thread_at(uint32_t index)
{
    return (struct thread_record *)(THREADS_START + index * ENTRY_BLOCK_BYTES);
}

/* As the owner of the request lock. Before the gate is closed, the one thread has no block. */
static inline uint32_t thread_number(const struct thread_record *thread)
{
    return thread ? (uint32_t)(((uint64_t)thread - THREADS_START) / ENTRY_BLOCK_BYTES) + 1 : INT32_MAX;
}

/* NULL for an address outside the blocks. */
static inline struct thread_record *thread_of_address(uint64_t address)
{
    return address - THREADS_START < THREADS_END - THREADS_START
               ? (struct thread_record *)(address & -ENTRY_BLOCK_BYTES)
               : NULL;
}

#define FOR_THREADS(thread, table)                                                                           \
    for (struct thread_record * (thread) = thread_at(0); (thread) < thread_at((table)->count);               \
         (thread) = (struct thread_record *)((char *)(thread) + ENTRY_BLOCK_BYTES))

/* A block whose id is THREAD_UNBORN; NULL if memory is out. */
struct thread_record *thread_table_take(struct thread_table *table);

/* In a forked child. */
void thread_table_keep_only(struct thread_table *table, struct thread_record *kept);

uint32_t thread_table_count_live(const struct thread_table *table);
bool thread_table_has_guest(const struct thread_table *table);

/* For the record's own thread. Once a page of the range is mapped, it stays so until the release. */
void thread_hold(struct thread_table *table, struct thread_record *thread, uint64_t start, uint64_t end);
void thread_release_holds(struct thread_table *table, struct thread_record *thread);

/* For the pager, which asks about holds and takes pages only between these two. */
void thread_table_begin_unmapping(struct thread_table *table);
void thread_table_end_unmapping(struct thread_table *table);
bool thread_table_holds(const struct thread_table *table, uint64_t start, uint64_t end);

/* For the pager, while that thread waits in a fault. */
enum call_use thread_table_call_use(struct thread_table *table, uint32_t id);
