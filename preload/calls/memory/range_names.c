#include "preload/calls/memory/range_names.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

enum { LONGEST_GIVEN_NAME_BYTES = 80, NAME_BYTES = sizeof((struct message *)NULL)->text };

/* glibc reserves this for each arena but the first, or twice this to find an aligned place. */
#define ARENA_BYTES ((uint64_t)64 << 20)

static void send_note(struct message message, const char *text)
{
    message.kind = MESSAGE_NOTE;
    channel_set_text(&message, text + excess_u64(strlen(text), NAME_BYTES - 1));
    gate_request(REQUEST(REQUEST_NOTE, (uint64_t)&message));
}

static bool is_wanted(uint64_t start, uint64_t end)
{
    bool is_paged = false;
    if (!gate_settings()->ring_events)
        return false;
    gate_lock();
    FOR_REGIONS_IN (part, gate_regions(), start, end)
        is_paged |= (part.flags & REGION_PAGED) != 0;
    gate_unlock();
    return is_paged;
}

void range_names_give(uint64_t start, uint64_t end, enum range_kind kind, const char *name)
{
    if (is_wanted(start, end))
        send_note((struct message){ .value = { NOTE_RANGE, start, end, kind } }, name);
}

/* Empty where /proc is missing. */
static void read_path(uint32_t descriptor, char path[NAME_BYTES])
{
    static const char folder[] = "/proc/thread-self/fd/";
    char link[sizeof folder + sizeof "4294967295"], *start = link + sizeof link - 1, whole[PATH_MAX] = { 0 };
    *start = 0;
    do
        *--start = (char)('0' + descriptor % 10);
    while (descriptor /= 10);
    start = memcpy(start - (sizeof folder - 1), folder, sizeof folder - 1);
    long bytes = sys_call(SYS_readlinkat, AT_FDCWD, start, whole, sizeof whole - 1);
    memcpy(path, whole + (bytes >= NAME_BYTES ? bytes - NAME_BYTES + 1 : 0), NAME_BYTES);
}

void range_names_follow_mmap(const struct gate_thread *thread, const struct system_call *call, uint64_t start)
{
    /* The loader maps a module's zeroed data just after the rest of it, and holds a lock meanwhile. */
    static char module_path[NAME_BYTES];
    uint64_t bytes = page_ceiling(call->value[1]), protection = call->value[2], flags = call->value[3];
    bool is_file = !(flags & MAP_ANONYMOUS);
    if (!gate_settings()->ring_events)
        return;
    if (range_has(gate.loader, context_address(thread->context))) {
        if (is_file && protection & PROT_WRITE)
            read_path((uint32_t)call->value[4], module_path);
        if (protection & PROT_WRITE)
            range_names_give(start, start + bytes, RANGE_STATIC, module_path);
    } else if (is_file && is_wanted(start, start + bytes)) {
        char path[NAME_BYTES];
        read_path((uint32_t)call->value[4], path);
        range_names_give(start, start + bytes, RANGE_FILE, path);
    } else if (!is_file && protection == PROT_NONE && !(flags & (MAP_STACK | MAP_FIXED)) &&
               (bytes == ARENA_BYTES || bytes == 2 * ARENA_BYTES) &&
               range_has(gate.libc, context_caller(thread->context))) {
        range_names_give(start, start + bytes, RANGE_ARENA, "");
    }
}

long range_names_call_prctl(const struct system_call *call)
{
    char name[LONGEST_GIVEN_NAME_BYTES];
    uint64_t start = call->value[2], end = start + page_ceiling(call->value[3]);
    long result = gate_call_now(call);
    /* It is read with or without a log, since that may fault. */
    if (call->value[1] == PR_SET_VMA_ANON_NAME && (!result || result == -EINVAL) && start % PAGE_BYTES == 0 &&
        start < end && end <= ADDRESS_END && program_read_text(name, call->value[4], sizeof name))
        range_names_give(start, end, RANGE_NAMED, name);
    return result;
}

void range_names_warn_of_hidden_allocator(void)
{
    send_note(
        (struct message){ .value = { NOTE_WARNING } },
        "--allocations cannot see calls of an allocator that is linked into the program, so its data is "
        "blamed on the code that first touched each page");
}
