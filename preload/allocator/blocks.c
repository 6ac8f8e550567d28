/* Two calls look the same if the same addresses of code lie on top of their stacks. Remains of earlier calls
 * lie among them, which can make one call look like several, but never several like one.
 *
 * New stacks are rationed by the faults, so that following allocations adds a bounded share to the cost of
 * --stacks. Once a ration is used up, a call that looks new gets the last stack of its return address. */
#include "preload/allocator/blocks.h"

#include <sys/mman.h>

#include "preload/interface.h"
#include "runtime/os/sys.h"

enum {
    KNOWN_CALLS = 1 << 14,
    SCANNED_WORDS = 96,
    MOST_RETURNS = 12,
    RESAMPLE_BYTES = 32 << 10, /* calls differ further out, or in the Python code that they serve */
    LARGE_BYTES = 128 << 10,
};

#define MAIN_STACK_BYTES ((uint64_t)64 << 20) /* the kernel maps nothing else that close to its top */
#define THREAD_STACK_BYTES ((uint64_t)64 << 10)

/* The most stacks, for a process that has taken so many faults: `first` + faults / `faults_each`. */
struct ration {
    uint64_t first, faults_each;
};

static const struct ration FOR_NEW_CALLER = { 4096, 3 }, FOR_NEW_CALL = { 512, 5 },
                           FOR_KNOWN_CALL = { 256, 7 };

/* Threads may race for an entry, which costs at most a sample. */
struct known_call {
    _Atomic uint64_t key_and_site;
    _Atomic uint64_t bytes; /* since its stack was taken */
};

static struct blocks {
    struct block_queue queue;
    struct address_range program_code;
    uint64_t program_end;
    _Atomic uint32_t last_site;
    _Atomic uint32_t process; /* in the log; its faults are counted from 0 after a fork, and so are these: */
    _Atomic uint64_t samples;
    struct known_call calls[KNOWN_CALLS], callers[KNOWN_CALLS];
} * blocks;

bool blocks_start(uint64_t program_code_start, uint64_t program_code_end, uint64_t program_end)
{
    long memory = sys_mmap(0, sizeof *blocks, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (sys_failed(memory))
        return false;
    blocks = (struct blocks *)memory;
    blocks->program_code = (struct address_range){ program_code_start, program_code_end };
    blocks->program_end = program_end;
    gate.pager.sampler.blocks = &blocks->queue;
    return true;
}

static uint64_t mix(uint64_t sum, uint64_t word)
{
    sum = (sum ^ word) * 0x9e3779b97f4a7c15U;
    return sum ^ sum >> 32;
}

/* Only of the first thread's stack is it known how far it can be read. Another may end, or be paged. */
static uint64_t key_of_call(uint64_t key, const uint64_t *stack)
{
    uint64_t bottom = (uint64_t)stack, lowest_library = max_u64(MAPPINGS_END, blocks->program_end);
    uint64_t top = gate.first_stack - bottom < MAIN_STACK_BYTES ? gate.first_stack : page_ceiling(bottom);
    uint64_t words = min_u64((top - bottom) / sizeof *stack, SCANNED_WORDS);
    const struct address_range code = blocks->program_code;
    if (words < SCANNED_WORDS)
        key = mix(key, words);
    for (uint64_t i = 0, found = 0; i < words && found < MOST_RETURNS; i++) {
        uint64_t word = stack[i];
        if (word - code.start < code.end - code.start ||
            (word - lowest_library < ADDRESS_END - lowest_library &&
             word - bottom + THREAD_STACK_BYTES > 2 * THREAD_STACK_BYTES)) {
            key = mix(key, word + i);
            found++;
        }
    }
    return key;
}

/* 0 if the entry is another call's. */
static uint32_t site_in(const struct known_call *call, uint64_t key)
{
    uint64_t known = atomic_load_explicit(&call->key_and_site, memory_order_relaxed);
    return known >> 32 == key >> 32 ? (uint32_t)known : 0;
}

static void remember(struct known_call *call, uint64_t key, uint32_t site)
{
    atomic_store_explicit(&call->key_and_site, key >> 32 << 32 | site, memory_order_relaxed);
    atomic_store_explicit(&call->bytes, 0, memory_order_relaxed);
}

static bool take_from(const struct ration *ration)
{
    if (blocks->process != gate.pager.link.process) {
        blocks->process = gate.pager.link.process;
        blocks->samples = 0;
    }
    uint64_t faults = counters_faults(&gate.pager.journal.report.counters) / gate_settings()->stack_period;
    if (blocks->samples >= ration->first + faults / ration->faults_each)
        return false;
    blocks->samples++;
    return true;
}

static uint32_t find_site(uint64_t bytes, uint64_t return_address, const uint64_t *stack)
{
    uint64_t caller_key = mix(0, return_address), key = key_of_call(caller_key, stack);
    struct known_call *call = &blocks->calls[key % KNOWN_CALLS],
                      *caller = &blocks->callers[caller_key % KNOWN_CALLS];
    uint32_t site = site_in(call, key);
    const struct ration *ration = bytes >= LARGE_BYTES ? &FOR_NEW_CALL : &FOR_KNOWN_CALL;
    if (site) {
        bytes += atomic_load_explicit(&call->bytes, memory_order_relaxed);
        atomic_store_explicit(&call->bytes, bytes, memory_order_relaxed);
        if (bytes < RESAMPLE_BYTES)
            return site;
    } else {
        site = site_in(caller, caller_key);
        ration = site && bytes < LARGE_BYTES ? &FOR_NEW_CALL : &FOR_NEW_CALLER;
    }
    if (!take_from(ration))
        return site;
    site = ++blocks->last_site;
    interface_sample_allocation(site);
    remember(call, key, site);
    remember(caller, caller_key, site);
    return site;
}

static void add(struct sample_block block)
{
    if (block_queue_is_full(&blocks->queue))
        interface_sample_allocation(0);
    block_queue_add(&blocks->queue, block);
}

void blocks_note_allocated(uint64_t address, uint64_t bytes, uint64_t return_address,
                           const uint64_t *caller_stack)
{
    if (address && bytes)
        add((struct sample_block){ address, bytes, find_site(bytes, return_address, caller_stack) });
}

void blocks_note_freed(uint64_t address)
{
    if (address)
        add((struct sample_block){ .address = address });
}
