#include "preload/interface.h"

#include <dlfcn.h>
#include <memtide/memtide.h>
#include <pthread.h>
#include <string.h>

#include "preload/calls/memory/locking.h"
#include "preload/gate/program_memory.h"

#define EXPORTED __attribute__((visibility("default")))

/* The library links no libc. Where it is called like this, the program has one. */
#pragma weak dlsym
#pragma weak pthread_mutexattr_getrobust

EXPORTED extern const struct memtide_interface *memtide_interface;
const struct memtide_interface *memtide_interface;

/* The changes of a pin stand for themselves. */
enum operation { WILL_NEED = PIN_UNLOCK + 1, DONE_WITH, SAMPLE_ALLOCATION, ASK };

long interface_serve(const struct system_call *call)
{
    uint64_t operation = call->value[0], start = call->value[1], bytes = call->value[2];
    struct message message;
    if (start >= ADDRESS_END || bytes > ADDRESS_END - start)
        return -EINVAL;
    if (operation < PIN_LOCK)
        locking_pin(start, bytes, (enum pin_change)operation);
    if (operation == WILL_NEED && bytes)
        gate_request(REQUEST(REQUEST_WILL_NEED, page_floor(start), page_ceiling(start + bytes)));
    if (operation == DONE_WITH)
        gate_request(REQUEST(REQUEST_DONE_WITH, page_ceiling(start), page_floor(start + bytes)));
    if (operation == SAMPLE_ALLOCATION && gate.pager.sampler.blocks)
        gate_request(REQUEST(REQUEST_ALLOCATION, bytes));
    if (operation == ASK && program_read(&message, start, sizeof message)) {
        gate_ask(&message);
        program_write(start, &message, sizeof message);
    }
    return 0;
}

static int enter(unsigned operation, const void *start, size_t bytes)
{
    return (int)entry_trap(INTERFACE_CALL, operation, (uint64_t)start, bytes);
}

void interface_sample_allocation(uint32_t site)
{
    enter(SAMPLE_ALLOCATION, NULL, site);
}

static int read_counters(struct memtide_counters *counters, size_t bytes)
{
    struct message message = { .kind = MESSAGE_COUNTERS };
    if (!counters)
        return -EINVAL;
    enter(ASK, &message, 0);
    const struct counters *run = &message.counters;
    uint64_t capacity_pages = gate.pager.link.run->capacity_pages;
    struct memtide_counters all = {
        .faults = counters_faults(run),
        .first_touches = run->first_touches,
        .refaults = run->refaults,
        .soft_faults = run->soft_faults,
        .evictions = run->evictions,
        .writebacks = run->writebacks,
        .prefetched = run->prefetched,
        .stall_ns = run->stall_ns,
        .resident_bytes = message.value[0] * PAGE_BYTES,
        .capacity_bytes = capacity_pages == SIZE_UNLIMITED ? MEMTIDE_UNLIMITED : capacity_pages * PAGE_BYTES,
    };
    memset(counters, 0, bytes);
    memcpy(counters, &all, min_u64(bytes, sizeof all));
    return 0;
}

static int set_capacity(uint64_t bytes)
{
    struct message message = { .kind = MESSAGE_SET_CAPACITY,
                               .value = { bytes == MEMTIDE_UNLIMITED ? SIZE_UNLIMITED
                                                                     : bytes / PAGE_BYTES } };
    enter(ASK, &message, 0);
    return message.status;
}

static int pin(const void *start, size_t bytes)
{
    return enter(PIN_FOR_USER, start, bytes);
}

static int unpin(const void *start, size_t bytes)
{
    return enter(UNPIN_FOR_USER, start, bytes);
}

static int will_need(const void *start, size_t bytes)
{
    return enter(WILL_NEED, start, bytes);
}

static int done_with(const void *start, size_t bytes)
{
    return enter(DONE_WITH, start, bytes);
}

static int phase(const char *name)
{
    struct message message = { .kind = MESSAGE_PHASE };
    if (!name || strlen(name) >= sizeof message.text)
        return name ? -ENAMETOOLONG : -EINVAL;
    channel_set_text(&message, name);
    return enter(ASK, &message, 0);
}

void interface_start(void)
{
    static const struct memtide_interface table = { 1,     read_counters, set_capacity, pin,
                                                    unpin, will_need,     done_with,    phase };
    memtide_interface = &table;
}

/* The definition that this library hides. */
#define NEXT(name)                                                                                           \
    ({                                                                                                       \
        static void *_Atomic next;                                                                           \
        if (!next)                                                                                           \
            next = dlsym(RTLD_NEXT, #name);                                                                  \
        (__typeof__(&(name)))next;                                                                           \
    })

/* When a signal kills a thread, the kernel follows its list of robust mutexes, and stops at an evicted one.
 * That passes no gate, so these are pinned from the start. */
EXPORTED int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *mutexattr)
{
    int robust = PTHREAD_MUTEX_STALLED;
    if (gate.libc.start && mutexattr)
        pthread_mutexattr_getrobust(mutexattr, &robust);
    if (robust == PTHREAD_MUTEX_ROBUST)
        enter(PIN_FOR_MUTEX, mutex, sizeof(pthread_mutex_t));
    return NEXT(pthread_mutex_init)(mutex, mutexattr);
}

EXPORTED int pthread_mutex_destroy(pthread_mutex_t *mutex)
{
    enum { KIND_ROBUST = 16 }; /* glibc's own bit; a destroyed mutex has the kind -1 */
    int kind = mutex->__data.__kind, result = NEXT(pthread_mutex_destroy)(mutex);
    if (gate.libc.start && !result && kind > 0 && kind & KIND_ROBUST)
        enter(UNPIN_FOR_MUTEX, mutex, sizeof(pthread_mutex_t));
    return result;
}
