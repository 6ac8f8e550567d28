/* For a program that wants to take part in its own paging. There is nothing to link: outside memtide,
 * memtide_active is 0, and every other call does nothing and gives -ENOSYS.
 *
 * Calls give 0 or a negative errno, and any thread may make them. A range is widened to whole pages, except
 * by memtide_done_with, which takes only the pages that lie wholly inside. No call changes a byte. */
#ifndef MEMTIDE_MEMTIDE_H
#define MEMTIDE_MEMTIDE_H

#include <dlfcn.h>
#include <errno.h>
#include <stddef.h>
#include <stdint.h>

#define MEMTIDE_UNLIMITED UINT64_MAX

/* For the whole process tree. Later releases only add fields at the end. */
struct memtide_counters {
    uint64_t faults; /* first_touches + refaults */
    uint64_t first_touches;
    uint64_t refaults;
    uint64_t soft_faults;
    uint64_t evictions;
    uint64_t writebacks;
    uint64_t prefetched;
    uint64_t stall_ns;
    uint64_t resident_bytes;
    uint64_t capacity_bytes; /* or MEMTIDE_UNLIMITED */
};

/* What the library exports. Later releases only add entries at the end, and raise the version. */
struct memtide_interface {
    uint64_t version;
    int (*read_counters)(struct memtide_counters *counters, size_t bytes);
    int (*set_capacity)(uint64_t bytes);
    int (*pin)(const void *start, size_t bytes);
    int (*unpin)(const void *start, size_t bytes);
    int (*will_need)(const void *start, size_t bytes);
    int (*done_with)(const void *start, size_t bytes);
    int (*phase)(const char *name);
};

/* A null handle is RTLD_DEFAULT, which <dlfcn.h> names only on request. */
static inline const struct memtide_interface *memtide_find_interface(void)
{
    static const struct memtide_interface *const *found;
    static int searched;
    if (!__atomic_load_n(&searched, __ATOMIC_ACQUIRE)) {
        __atomic_store_n(&found, (const struct memtide_interface *const *)dlsym(NULL, "memtide_interface"),
                         __ATOMIC_RELAXED);
        __atomic_store_n(&searched, 1, __ATOMIC_RELEASE);
    }
    const struct memtide_interface *const *exported = __atomic_load_n(&found, __ATOMIC_RELAXED);
    return exported ? *exported : NULL;
}

static inline int memtide_active(void)
{
    return memtide_find_interface() != NULL;
}

#define MEMTIDE_CALL(entry, ...) (memtide_active() ? memtide_find_interface()->entry(__VA_ARGS__) : -ENOSYS)

static inline int memtide_read_counters(struct memtide_counters *counters)
{
    return MEMTIDE_CALL(read_counters, counters, sizeof *counters);
}

/* In bytes; MEMTIDE_UNLIMITED also outside memtide. */
static inline uint64_t memtide_capacity(void)
{
    struct memtide_counters counters;
    return memtide_read_counters(&counters) ? MEMTIDE_UNLIMITED : counters.capacity_bytes;
}

/* As writing the control file. It returns once the calling process fits. */
static inline int memtide_set_capacity(uint64_t bytes)
{
    return MEMTIDE_CALL(set_capacity, bytes);
}

/* Loads the range and keeps it resident, within the capacity. Pins do not nest. */
static inline int memtide_pin(const void *start, size_t bytes)
{
    return MEMTIDE_CALL(pin, start, bytes);
}

static inline int memtide_unpin(const void *start, size_t bytes)
{
    return MEMTIDE_CALL(unpin, start, bytes);
}

/* Loads the range's evicted pages now, as far as they fit. They count as prefetched, not as faults. */
static inline int memtide_will_need(const void *start, size_t bytes)
{
    return MEMTIDE_CALL(will_need, start, bytes);
}

/* Evicts the range now. Its contents are kept. */
static inline int memtide_done_with(const void *start, size_t bytes)
{
    return MEMTIDE_CALL(done_with, start, bytes);
}

/* Marks the start of a phase in the log. A name has at most 255 bytes. */
static inline int memtide_phase(const char *name)
{
    return MEMTIDE_CALL(phase, name);
}

#endif
