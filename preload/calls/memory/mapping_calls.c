/* Calls that map and unmap. The program's own thread makes each, so that its limits, rights and filters
 * apply, and then has the pager record it. */
#include <sys/mman.h>
#include <sys/shm.h>

#include "preload/calls/memory/file_views.h"
#include "preload/calls/memory/locking.h"
#include "preload/calls/memory/placing.h"
#include "preload/calls/memory/range_names.h"
#include "preload/gate/sites.h"
#include "runtime/os/sys.h"

struct mapping {
    uint64_t hint, bytes;
    int protection, flags;
    bool for_module; /* the loader makes it */
    uint64_t file;   /* where the file's own bytes are mapped, or 0 */
};

static void note_modules(void)
{
    if (gate_settings()->stack_period)
        gate_submit(REQUEST(REQUEST_MODULES, 0));
}

/* For a mapping that is not paged. `flags` are its region's, if the pager must know of it in any case. */
static long map_unpaged(const struct system_call *call, uint64_t fixed_start, uint64_t bytes, uint32_t flags)
{
    gate_lock();
    bool replaces = fixed_start && placing_prepare_to_replace(fixed_start, bytes);
    /* Filling a file's mapping can take long, and touches nothing that is paged. */
    if (!replaces && !flags && !fixed_start) {
        gate_unlock();
        return gate_call_now(call);
    }
    long result = gate_call_now(call);
    uint64_t start = (uint64_t)result;
    if (!flags && start >= MAPPINGS_START && start < MAPPINGS_END)
        flags = REGION_FOREIGN;
    if (!sys_failed(result) && (replaces || flags))
        gate_submit(REQUEST(REQUEST_MAPPED, start, start + page_ceiling(bytes), flags));
    else if (replaces)
        placing_check_after_failure(fixed_start, bytes);
    gate_unlock();
    return result;
}

/* Else the peak of the memory outside the capacity could fall between two readings. */
static void measure_before_unmapping(uint64_t start, uint64_t bytes)
{
    enum { NOTABLE_BYTES = 4 << 20 };
    if (bytes >= NOTABLE_BYTES && start < ADDRESS_END &&
        !(regions_at(gate_regions(), start).flags & REGION_PAGED))
        gate_submit(REQUEST(REQUEST_MEASURE, 0));
}

static long unmap(const struct system_call *call)
{
    uint64_t start = call->value[0], bytes = call->value[1];
    gate_lock();
    measure_before_unmapping(start, bytes);
    bool known = placing_prepare_to_replace(start, bytes);
    long result = gate_call_now(call);
    if (known && !result)
        gate_submit(REQUEST(REQUEST_UNMAPPED, start, start + page_ceiling(bytes)));
    gate_unlock();
    return result;
}

static long map_and_record(const struct mapping *mapping, int *locks)
{
    /* The kernel would fill the range before it is registered, so that is done later, by faults. */
    int flags = mapping->flags & ~(MAP_POPULATE | MAP_LOCKED);
    gate_lock();
    bool replaces = flags & MAP_FIXED && placing_prepare_to_replace(mapping->hint, mapping->bytes);
    /* Until it is registered, another thread would read zeros for the file's bytes. It gets a SIGSEGV
     * instead, and the gate has it try again. */
    bool hidden = mapping->file && flags & MAP_FIXED;
    gate.replacements += hidden;
    long result = placing_map(mapping->hint, mapping->bytes, hidden ? PROT_NONE : mapping->protection, flags,
                              !mapping->file);
    uint64_t start = (uint64_t)result, end = start + mapping->bytes;
    if (sys_failed(result)) {
        if (replaces)
            placing_check_after_failure(mapping->hint, mapping->bytes);
    } else if (end <= ADDRESS_END && gate_submit(REQUEST(REQUEST_MAPPED, start, end, REGION_PAGED,
                                                         mapping->for_module ? EVENT_STATIC : 0,
                                                         mapping->file ? mapping->file - start : 0))) {
        sys_call(SYS_munmap, start, mapping->bytes);
        result = -ENOMEM;
    }
    if (hidden && !sys_failed(result)) {
        long refusal = sys_call(SYS_mprotect, start, mapping->bytes, mapping->protection);
        if (refusal)
            gate_give_up("cannot page a private mapping of a file", refusal);
    }
    gate.replacements += hidden;
    *locks = gate.pager.future_locks;
    gate_unlock();
    return result;
}

/* Asked first, since a fixed mapping that the limit on locks refuses must leave the old one as it is. */
static long try_locked_mapping(uint64_t bytes)
{
    long trial = sys_mmap(0, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
    return sys_failed(trial) ? trial : sys_call(SYS_munmap, trial, bytes);
}

static long map_paged(const struct mapping *mapping)
{
    bool locked = mapping->flags & MAP_LOCKED && !gate_settings()->ignore_mlock;
    int locks = 0;
    long result = locked ? try_locked_mapping(mapping->bytes) : 0;
    if (!result)
        result = map_and_record(mapping, &locks);
    if (sys_failed(result)) {
        if (mapping->file)
            sys_call(SYS_munmap, mapping->file, mapping->bytes);
        return result;
    }
    if (locked && locking_lock((uint64_t)result, mapping->bytes, MLOCK_ONFAULT)) {
        unmap(CALL(SYS_munmap, (uint64_t)result, mapping->bytes));
        return -EAGAIN;
    }
    bool fits = mapping->bytes / PAGE_BYTES <= gate.pager.link.run->capacity_pages;
    bool populate = (mapping->flags & (MAP_POPULATE | MAP_NONBLOCK)) == MAP_POPULATE && fits;
    if (mapping->protection && (locked || populate || (locks && !(locks & MCL_ONFAULT))))
        locking_populate((uint64_t)result, mapping->bytes);
    return result;
}

/* The program's own call makes the file's mapping, so it fails as it would have. */
static long map_file_view(const struct system_call *call, struct mapping mapping, enum file_kind kind)
{
    enum { OF_THE_PLACE = MAP_FIXED | MAP_FIXED_NOREPLACE | MAP_32BIT | MAP_POPULATE | MAP_LOCKED };
    long file = gate_call_now(CALL(SYS_mmap, 0, mapping.bytes, call->value[2],
                                   (call->value[3] & ~(uint64_t)OF_THE_PLACE) | MAP_NORESERVE, call->value[4],
                                   call->value[5]));
    if (sys_failed(file))
        return file;
    if (kind == FILE_ZEROS)
        sys_call(SYS_munmap, file, mapping.bytes);
    else if (!(mapping.protection & PROT_READ))
        sys_call(SYS_mprotect, file, mapping.bytes, PROT_READ | PROT_WRITE);
    mapping.file = kind == FILE_ZEROS ? 0 : (uint64_t)file;
    mapping.flags =
        (mapping.flags & (OF_THE_PLACE | MAP_NORESERVE | MAP_NONBLOCK)) | MAP_PRIVATE | MAP_ANONYMOUS;
    return map_paged(&mapping);
}

static long map_private_file(const struct system_call *call, const struct mapping *mapping,
                             uint64_t fixed_start)
{
    bool writable = (mapping->protection & (PROT_WRITE | PROT_EXEC)) == PROT_WRITE;
    bool large = mapping->bytes >= (mapping->for_module ? LEAST_INITIALISED_BYTES : LEAST_ZEROED_BYTES);
    bool may_become_writable =
        large && !mapping->for_module && !(mapping->protection & (PROT_WRITE | PROT_EXEC));
    bool wanted = (writable && (large || !mapping->for_module)) || may_become_writable;
    enum file_kind kind = wanted ? file_views_kind((int)call->value[4]) : FILE_OTHER;
    if (kind == FILE_ZEROS || (kind == FILE_REGULAR && writable))
        return map_file_view(call, *mapping, kind);
    return map_unpaged(call, fixed_start, mapping->bytes, kind == FILE_REGULAR ? REGION_PRIVATE_FILE : 0);
}

static long map(struct gate_thread *thread, const struct system_call *call)
{
    const struct mapping mapping = { call->value[0],
                                     page_ceiling(call->value[1]),
                                     (int)call->value[2],
                                     (int)call->value[3],
                                     range_has(gate.loader, context_address(thread->context)),
                                     0 };
    uint64_t fixed_start = mapping.flags & MAP_FIXED ? mapping.hint : 0;
    bool is_private = (mapping.flags & (MAP_TYPE | MAP_GROWSDOWN | MAP_HUGETLB)) == MAP_PRIVATE &&
                      mapping.bytes && mapping.bytes < ADDRESS_END && call->value[5] % PAGE_BYTES == 0;
    if (!is_private)
        return map_unpaged(call, fixed_start, mapping.bytes, 0);
    if (!(mapping.flags & MAP_ANONYMOUS)) {
        long result = map_private_file(call, &mapping, fixed_start);
        if (mapping.protection & PROT_EXEC) {
            gate_lock();
            note_modules();
            gate_unlock();
        }
        return result;
    }
    /* Threads cost less, and their counts repeat, if the stacks that libc makes for them stay resident. */
    bool libc_stack = mapping.flags & MAP_STACK && range_has(gate.libc, context_caller(thread->context));
    if (libc_stack || (mapping.for_module && (mapping.bytes < LEAST_ZEROED_BYTES || !fixed_start)))
        return map_unpaged(call, fixed_start, mapping.bytes, 0);
    return map_paged(&mapping);
}

long call_mmap(struct gate_thread *thread, const struct system_call *call)
{
    long result = map(thread, call);
    if (!sys_failed(result) && (call->value[3] & MAP_TYPE) == MAP_PRIVATE)
        range_names_follow_mmap(thread, call, (uint64_t)result);
    return result;
}

long call_munmap(struct gate_thread *thread, const struct system_call *call)
{
    long result = unmap(call);
    if (range_has(gate.loader, context_address(thread->context))) {
        gate_lock();
        note_modules();
        gate_unlock();
    }
    return result;
}

long call_mprotect(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t start = call->value[0], end = start + page_ceiling(call->value[1]);
    (void)thread;
    gate_lock();
    if (start % PAGE_BYTES == 0) {
        sites_vacate(start, end - start);
        if ((call->value[2] & (PROT_WRITE | PROT_EXEC)) == PROT_WRITE)
            file_views_convert(start, end);
        else if (call->value[2] & PROT_WRITE)
            FOR_REGIONS_IN (part, gate_regions(), start, end)
                if (part.flags & REGION_PRIVATE_FILE)
                    gate_submit(REQUEST(REQUEST_MAPPED, part.start, part.end, REGION_FOREIGN));
    }
    /* Taking a page away depends on its protection staying as it is meanwhile. */
    if (gate_knows_range(start, end - start))
        gate_take_turn();
    long result = gate_call_now(call);
    gate_unlock();
    return result;
}

long call_brk(struct gate_thread *thread, const struct system_call *call)
{
    (void)thread;
    gate_lock();
    uint64_t old_break = call->value[0] ? (uint64_t)sys_call(SYS_brk, 0) : 0,
             old_end = page_ceiling(old_break);
    if (page_ceiling(call->value[0]) < old_end)
        gate_take_turn();
    long result = gate_call_now(call);
    uint64_t end = old_break && !sys_failed(result) ? page_ceiling((uint64_t)result) : old_end;
    if (end < old_end)
        gate_submit(REQUEST(REQUEST_UNMAPPED, end, old_end));
    if (end > old_end && gate_submit(REQUEST(REQUEST_MAPPED, old_end, end, REGION_PAGED, EVENT_HEAP))) {
        result = sys_call(SYS_brk, old_break);
        end = old_end;
    }
    int locks = gate.pager.future_locks;
    gate_unlock();
    if (locks && !(locks & MCL_ONFAULT) && end > old_end)
        locking_populate(old_end, end - old_end);
    return result;
}

long call_shmat(struct gate_thread *thread, const struct system_call *call)
{
    struct shmid_ds segment = { 0 };
    (void)thread;
    if (!(call->value[2] & SHM_REMAP) || sys_call(SYS_shmctl, call->value[0], IPC_STAT, &segment))
        return gate_call_now(call);
    return map_unpaged(call, page_floor(call->value[1]), segment.shm_segsz, 0);
}

long call_shmdt(struct gate_thread *thread, const struct system_call *call)
{
    (void)thread;
    gate_request(REQUEST(REQUEST_MEASURE, 0));
    return gate_call_now(call);
}
