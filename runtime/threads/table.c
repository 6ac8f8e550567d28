#include "runtime/threads/table.h"

#include "runtime/os/memory.h"
#include "runtime/os/sys.h"

enum { FIRST_BLOCKS = 2 };
enum { NOT_UNMAPPING, UNMAPPING, UNMAPPING_AWAITED };

static struct thread_record *claim(struct thread_record *thread)
{
    *thread = (struct thread_record){ .id = THREAD_UNBORN, .generation = thread->generation + 1 };
    return thread;
}

struct thread_record *thread_table_take(struct thread_table *table)
{
    FOR_THREADS (thread, table)
        if (!thread->id && !thread->is_in_exec) {
            thread_release_holds(table, thread);
            return claim(thread);
        }
    uint32_t count = table->count, new_count = count + FIRST_BLOCKS;
    if (new_count * ENTRY_BLOCK_BYTES > THREADS_END - THREADS_START ||
        memory_extend(THREADS_START, count * ENTRY_BLOCK_BYTES, new_count * ENTRY_BLOCK_BYTES))
        return NULL;
    table->count = new_count;
    return claim(thread_at(count));
}

void thread_table_keep_only(struct thread_table *table, struct thread_record *kept)
{
    FOR_THREADS (thread, table)
        if (thread != kept && (thread->id || thread->is_in_exec || thread->hold_count))
            *thread = (struct thread_record){ .generation = thread->generation };
    table->holders = kept->hold_count > 0;
    table->unmapping = NOT_UNMAPPING;
}

uint32_t thread_table_count_live(const struct thread_table *table)
{
    uint32_t count = 0;
    FOR_THREADS (thread, table)
        count += thread->id != 0;
    return count;
}

bool thread_table_has_guest(const struct thread_table *table)
{
    FOR_THREADS (thread, table)
        if (thread->id && thread->is_guest)
            return true;
    return false;
}

/* The hold that the range meets, or with no room for another, the nearest; or NULL. */
static struct hold *hold_to_widen(struct thread_record *thread, uint64_t start, uint64_t end)
{
    struct hold *nearest = NULL;
    uint64_t least_gap = thread->hold_count == THREAD_HOLDS ? UINT64_MAX : 1;
    for (struct hold *hold = thread->holds + thread->hold_count; least_gap && hold-- > thread->holds;) {
        uint64_t gap = excess_u64(start, hold->end) + excess_u64(hold->start, end);
        if (gap < least_gap) {
            least_gap = gap;
            nearest = hold;
        }
    }
    return nearest;
}

/* The thread writes its hold and then reads `unmapping`; the pager writes that and then reads the holds. So
 * either the pager sees the hold, or the thread waits until the pager has taken what it will. */
void thread_hold(struct thread_table *table, struct thread_record *thread, uint64_t start, uint64_t end)
{
    uint32_t count = thread->hold_count;
    struct hold *hold = hold_to_widen(thread, start, end);
    if (hold) {
        hold->start = min_u64(hold->start, start);
        hold->end = max_u64(hold->end, end);
    } else {
        atomic_store_explicit(&thread->holds[count].start, start, memory_order_relaxed);
        atomic_store_explicit(&thread->holds[count].end, end, memory_order_relaxed);
        thread->hold_count = count + 1;
        table->holders += !count;
    }
    uint32_t state = UNMAPPING;
    if (table->unmapping && (atomic_compare_exchange_strong(&table->unmapping, &state, UNMAPPING_AWAITED) ||
                             state != NOT_UNMAPPING))
        while (table->unmapping == UNMAPPING_AWAITED)
            sys_wait_while(&table->unmapping, UNMAPPING_AWAITED);
}

void thread_release_holds(struct thread_table *table, struct thread_record *thread)
{
    if (!thread->hold_count)
        return;
    atomic_store_explicit(&thread->hold_count, 0, memory_order_release);
    table->holders--;
}

void thread_table_begin_unmapping(struct thread_table *table)
{
    table->unmapping = UNMAPPING;
}

void thread_table_end_unmapping(struct thread_table *table)
{
    if (atomic_exchange(&table->unmapping, NOT_UNMAPPING) == UNMAPPING_AWAITED)
        sys_wake(&table->unmapping);
}

bool thread_table_holds(const struct thread_table *table, uint64_t start, uint64_t end)
{
    if (!table->holders)
        return false;
    FOR_THREADS (thread, table)
        for (uint32_t i = 0, count = thread->id ? thread->hold_count : 0; i < count; i++)
            if (thread->holds[i].start < end && thread->holds[i].end > start) {
                thread->holds_were_in_the_way = true;
                return true;
            }
    return false;
}

enum call_use thread_table_call_use(struct thread_table *table, uint32_t id)
{
    if (!id)
        return USE_CALL_READS; /* another process's call */
    uint32_t *hint = &table->hints[id % THREAD_HINTS];
    for (uint32_t count = table->count, tried = 0; tried < count; tried++, *hint = (*hint + 1) % count)
        if (thread_at(*hint)->id == id)
            return thread_at(*hint)->call_use;
    return USE_NOT_FOR_CALL;
}
