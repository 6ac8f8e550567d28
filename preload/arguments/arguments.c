#include "preload/arguments/arguments.h"

#include <string.h>

#include "preload/arguments/bounce.h"
#include "preload/arguments/held_reads.h"
#include "preload/arguments/table.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

static const uint16_t reads[] = { SYS_read,    SYS_pread64,  SYS_readv,   SYS_preadv,
                                  SYS_preadv2, SYS_recvfrom, SYS_recvmsg, SYS_recvmmsg };

static bool must_load(const struct system_call *call)
{
    if (gate_is_unprivileged())
        return true;
    for (size_t i = 0; i < COUNT_OF(reads); i++)
        if (reads[i] == (uint32_t)call->number)
            return held_reads_needs_now((int)call->value[0]);
    return false;
}

void arguments_close_routes_of_reads(void)
{
    for (size_t i = 0; i < COUNT_OF(reads); i++)
        entry_routes[reads[i]] = ROUTE_GATE;
    entry_routes[SYS_io_submit] = ROUTE_GATE;
}

void arguments_close_routes(void)
{
    if (held_reads_are_possible())
        arguments_close_routes_of_reads();
    for (uint32_t number = 0; gate_is_unprivileged() && number < ENTRY_CALLS; number++)
        if (!call_rows[number].is_known || row_has_pointers(&call_rows[number]))
            entry_routes[number] = ROUTE_GATE;
}

void arguments_begin_exposure(const char *what, uint32_t number, unsigned base)
{
    static _Atomic bool said;
    if (!atomic_exchange(&said, true)) {
        struct message message = { .kind = MESSAGE_SLOW_CALL, .value = { gate_is_unprivileged() } };
        char digits[16] = "", *first = digits + sizeof digits - 1;
        do
            *--first = "0123456789abcdef"[number % base];
        while (number /= base);
        stpcpy(stpcpy(stpcpy(message.text, what), base == 16 ? " 0x" : " "), first);
        gate_ask(&message);
    }
    gate_request(REQUEST(REQUEST_EXPOSE, true));
}

void arguments_end_exposure(void)
{
    gate_request(REQUEST(REQUEST_EXPOSE, false));
}

static long make_exposed(struct gate_thread *thread, const struct system_call *call, call_handler *make)
{
    if (call->number == SYS_ioctl)
        arguments_begin_exposure("ioctl", (uint32_t)call->value[1], 16);
    else
        arguments_begin_exposure("system call", (uint32_t)call->number, 10);
    long result = make(thread, call);
    arguments_end_exposure();
    return result;
}

/* The kernel takes a count as an int, or refuses one that is larger. */
static uint64_t bytes_of(const struct use *use, const struct system_call *call)
{
    int32_t count = use->count == NO_COUNT ? 0 : (int32_t)call->value[use->count];
    return count < 0 ? 0 : use->bytes + (uint64_t)count * use->unit;
}

static void load_use(struct loader *loader, const struct use *use, const struct system_call *call)
{
    uint64_t start = call->value[use->pointer];
    switch ((enum use_kind)use->kind) {
    case KIND_READ:
    case KIND_WRITTEN:
        load_range(loader, start, bytes_of(use, call),
                   use->kind == KIND_READ ? USE_CALL_READS : USE_CALL_WRITES);
        break;
    case KIND_TEXT:
        load_text(loader, start, PATH_MAX);
        break;
    case KIND_BITS:
        load_range(loader, start, (bytes_of(use, call) + 63) / 64 * sizeof(uint64_t), USE_CALL_WRITES);
        break;
    case KIND_ADDRESS:
        load_address(loader, start, call->value[use->count]);
        break;
    case KIND_VECTOR:
        load_range(loader, start, min_u64(call->value[use->count], IOV_MAX) * sizeof(struct iovec),
                   USE_CALL_READS);
        break;
    case KIND_FILLED:
    case KIND_NONE:
        break;
    }
}

static long make_filling(struct loader *loader, const struct system_call *call, call_handler *make,
                         const struct use *use)
{
    uint64_t count = call->value[use->count];
    /* Some of these calls take a size_t, and some an int whose upper half may hold anything. */
    uint64_t bytes = use->bytes + (count >> 32 ? UINT32_MAX : count) * use->unit;
    struct iovec part = { (void *)call->value[use->pointer], bytes }, own;
    if (!bounce_begin(loader, &part, 1, &own))
        return make(loader->thread, call);
    struct system_call bounced = *call;
    bounced.value[use->pointer] = (uint64_t)own.iov_base;
    long result = make(loader->thread, &bounced);
    uint64_t filled = result < 0 ? 0 : use->bytes + (uint64_t)result * use->unit;
    return bounce_end(loader, &part, 1, &own, filled) ? result : -EFAULT;
}

long arguments_make_call(struct gate_thread *thread, const struct system_call *call, call_handler *make)
{
    /* The kernel looks only at the lower half of the number, and has no call beyond the table. */
    if (!must_load(call) || (uint32_t)call->number >= ENTRY_CALLS)
        return make(thread, call);
    const struct call_row *row = &call_rows[(uint32_t)call->number];
    struct loader loader = { .thread = thread, .is_lost = !row->is_known };
    const struct use *filled = NULL;
    thread->record.call_use = USE_CALL_READS;
    for (const struct use *use = row->uses; use < row->uses + ROW_USES && use->kind; use++) {
        load_use(&loader, use, call);
        filled = use->kind == KIND_FILLED ? use : filled;
    }
    if (row->load)
        row->load(&loader, call->value);
    if (loader.is_lost)
        return make_exposed(thread, call, make);
    if (row->make)
        return row->make(&loader, call, make);
    return filled ? make_filling(&loader, call, make, filled) : make(thread, call);
}

long arguments_make_32_bit_call(struct gate_thread *thread, const struct system_call *call,
                                call_handler *make)
{
    const uint64_t reach = (uint64_t)1 << 32;
    struct region part;
    bool is_held = call->number == CONTEXT_READ_32 && held_reads_needs_now((int)call->value[0]);
    if (!(gate_is_unprivileged() || is_held) || !load_next_paged(0, reach, &part))
        return make(thread, call);
    thread->record.call_use = USE_CALL_READS;
    arguments_begin_exposure("32-bit system call", (uint32_t)call->number, 10);
    long result = make(thread, call);
    arguments_end_exposure();
    return result;
}

void arguments_hold_list(struct gate_thread *thread, uint64_t list)
{
    enum { LONGEST_TEXT_BYTES = 32 * PAGE_BYTES };
    struct loader loader = { .thread = thread };
    for (uint64_t text; gate_is_unprivileged() && load_copy(&loader, &text, list, sizeof text) && text;
         list += sizeof text)
        load_text(&loader, text, LONGEST_TEXT_BYTES);
}
