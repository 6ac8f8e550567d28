#include "preload/gate/sites.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include "runtime/os/sys.h"
#include "runtime/x86_64/jump.h"

/* Rewriting costs about as much as this many traps. */
enum { BUSY_TRAPS = 32 };
enum { MOST_PROBES = 16, MOST_RANGES = 64, MOST_JUMPS = 64, CODE = PROT_READ | PROT_EXEC };

/* The request lock guards all but the counts of traps. */
static struct {
    _Atomic uint8_t traps[ENTRY_STUBS];
    struct address_range code[MOST_RANGES];
    uint32_t code_count;
    struct rewritten {
        uint64_t site; /* 0 once it is undone */
        struct jump jump;
    } jumps[MOST_JUMPS];
    _Atomic uint32_t jump_count;
} sites;

void sites_allow(uint64_t start, uint64_t end)
{
    if (sites.code_count < MOST_RANGES)
        sites.code[sites.code_count++] = (struct address_range){ start, end };
}

static bool is_allowed(uint64_t site)
{
    for (uint32_t i = 0; i < sites.code_count; i++)
        if (range_has(sites.code[i], site) && site + JUMP_READ_BYTES <= sites.code[i].end)
            return true;
    return false;
}

static bool meets(uint64_t address, uint64_t bytes, uint64_t start, uint64_t end)
{
    return address && address < end && address + bytes > start;
}

static bool lands_in(const struct rewritten *other, uint64_t start, uint64_t end)
{
    return other->site && (meets(other->jump.landing, JUMP_LANDING_BYTES, start, end) ||
                           meets(other->jump.landing_at_breakpoint, JUMP_LANDING_BYTES, start, end));
}

static bool any_lands_in(uint64_t start, uint64_t end)
{
    for (uint32_t i = 0; i < sites.jump_count; i++)
        if (lands_in(&sites.jumps[i], start, end))
            return true;
    return false;
}

/* A mapping there could stop the growth of the main stack, or of memtide's own. */
static bool is_in_the_way(uint64_t address)
{
    struct rlimit stack = { 0 };
    sys_call(SYS_prlimit64, 0, RLIMIT_STACK, NULL, &stack);
    uint64_t room = min_u64(stack.rlim_cur, (uint64_t)64 << 30) + ((uint64_t)64 << 20);
    return address + room >= gate.first_stack || (address >= OWN_START && address < MAPPINGS_END);
}

static bool set_writable(uint64_t address, uint64_t bytes, bool writable)
{
    return sys_call(SYS_mprotect, page_floor(address), page_ceiling(address + bytes) - page_floor(address),
                    writable ? CODE | PROT_WRITE : CODE) == 0;
}

/* `own_page` is one that was mapped for this jump, or 0. */
static bool write_landing(uint64_t landing, uint32_t stub, uint64_t own_page)
{
    uint64_t page = page_floor(landing);
    if (page != page_floor(landing + JUMP_LANDING_BYTES - 1) ||
        any_lands_in(landing, landing + JUMP_LANDING_BYTES))
        return false;
    bool exists = page == own_page || any_lands_in(page, page + PAGE_BYTES);
    if (exists ? !set_writable(page, 1, true)
               : sys_failed(sys_mmap(page, PAGE_BYTES, CODE | PROT_WRITE,
                                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0)))
        return false;
    jump_write_landing(landing, entry_stub_start(stub));
    return set_writable(page, 1, false);
}

static bool write_site(uint64_t site, uint16_t code)
{
    if (!set_writable(site, PROCESSOR_CALL_BYTES, true))
        return false;
    jump_write_site(site, code);
    set_writable(site, PROCESSOR_CALL_BYTES, false);
    return true;
}

static void rewrite(uint64_t site, uint32_t stub)
{
    for (unsigned choice = 0; choice < JUMP_CHOICES && sites.jump_count < MOST_JUMPS; choice++) {
        struct jump jump;
        if (!jump_choose(site, choice, &jump) || is_in_the_way(jump.landing) ||
            !write_landing(jump.landing, stub, 0))
            continue;
        if (jump.landing_at_breakpoint &&
            !write_landing(jump.landing_at_breakpoint, stub, page_floor(jump.landing)))
            jump.landing_at_breakpoint = 0;
        sites.jumps[sites.jump_count] = (struct rewritten){ site, jump };
        sites.jump_count++;
        write_site(site, jump.code);
        return;
    }
}

/* ENTRY_STUBS if there is none left. */
static uint32_t find_stub(uint64_t return_address)
{
    uint32_t first = (uint32_t)(return_address * 0x9e3779b97f4a7c15U >> 40);
    for (uint32_t probe = 0; probe < MOST_PROBES; probe++) {
        uint32_t stub = (first + probe) % ENTRY_STUBS;
        uint64_t owner = 0;
        if (atomic_compare_exchange_strong(&entry_returns[stub], &owner, return_address) ||
            owner == return_address)
            return stub;
    }
    return ENTRY_STUBS;
}

bool sites_pass(ucontext_t *context)
{
    uint64_t site = context_address(context) - PROCESSOR_CALL_BYTES;
    uint32_t stub = find_stub(context_address(context));
    if (stub == ENTRY_STUBS)
        return false;
    if (sites.traps[stub] < BUSY_TRAPS && ++sites.traps[stub] == BUSY_TRAPS) {
        gate_lock();
        if (is_allowed(site))
            rewrite(site, stub);
        gate_unlock();
    }
    context_set_address(context, entry_stub_call(stub));
    return true;
}

void sites_leave(ucontext_t *context)
{
    uint64_t address = context_address(context);
    for (const struct rewritten *at = sites.jumps; at < sites.jumps + sites.jump_count; at++)
        if (at->site && address && (address == at->jump.landing || address == at->jump.landing_at_breakpoint))
            context_set_address(context, at->site);
    context_leave_stub(context);
}

void sites_vacate(uint64_t start, uint64_t bytes)
{
    uint64_t end = page_ceiling(start + bytes);
    for (struct address_range *code = sites.code; code < sites.code + sites.code_count; code++) {
        if (!meets(code->start, code->end - code->start, start, end))
            continue;
        struct address_range rest = { end, code->end };
        code->end = max_u64(code->start, start);
        if (rest.start < rest.end)
            sites_allow(rest.start, rest.end);
    }
    for (struct rewritten *at = sites.jumps; at < sites.jumps + sites.jump_count; at++)
        if (meets(at->site, JUMP_READ_BYTES, start, end) || lands_in(at, start, end)) {
            write_site(at->site, 0);
            at->site = 0;
        }
}
