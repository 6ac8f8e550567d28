/* Pages the large static data of the program and its libraries. The loader maps and unmaps with system calls
 * of its own, but it calls an empty function for debuggers before and after, and that is patched. */
#include <link.h>
#include <string.h>
#include <sys/mman.h>

#include "preload/hooks.h"
#include "preload/patch.h"
#include "preload/symbols.h"
#include "runtime/pager/layout.h"
#include "runtime/pager/link.h"
#include "runtime/pager/memory.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/request.h"
#include "runtime/pager/sys.h"

/* Less than this is left alone. Initialised data has to be copied first, a piece at a time. */
#define LEAST_ZEROED_BYTES (64 * PAGE_BYTES)
#define LEAST_INITIALISED_BYTES (256 * PAGE_BYTES)
#define PIECE_BYTES (256 * PAGE_BYTES)

enum { MOST_SEGMENTS = 1024 };

/* The loader's lock guards these. */
static struct segment {
    uint64_t start, end;
    bool loaded;
} segments[MOST_SEGMENTS];
static size_t segment_count;

static const struct r_debug *loader_state;

static void adopt(uint64_t start, uint64_t end)
{
    if (start < end)
        request_call(REQUEST(REQUEST_ADOPT, start, end, EVENT_STATIC));
}

/* Nothing of the module has run yet. */
static void adopt_initialised(uint64_t start, uint64_t end)
{
    static const char zeros[PAGE_BYTES];
    for (uint64_t bytes; start < end; start += bytes) {
        bytes = min_u64(end - start, PIECE_BYTES);
        long copy = memory_map(0, bytes, MAP_PRIVATE | MAP_ANONYMOUS, -1);
        if (sys_failed(copy))
            return;
        for (uint64_t at = 0; at < bytes; at += PAGE_BYTES)
            if (memcmp((char *)start + at, zeros, PAGE_BYTES) != 0)
                memcpy((char *)copy + at, (char *)start + at, PAGE_BYTES);
        if (sys_failed(sys_call(SYS_mremap, copy, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, start))) {
            sys_call(SYS_munmap, copy, bytes);
            return;
        }
        adopt(start, start + bytes);
    }
}

static bool is_new(uint64_t start, uint64_t end)
{
    for (size_t i = 0; i < segment_count; i++)
        if (segments[i].start == start && segments[i].end == end) {
            segments[i].loaded = true;
            return false;
        }
    if (segment_count == MOST_SEGMENTS)
        return false;
    segments[segment_count++] = (struct segment){ start, end, true };
    return true;
}

static void visit_segment(const Elf64_Phdr *segment, uint64_t bias, uint64_t read_only_end)
{
    uint64_t first = bias + segment->p_vaddr, end = page_ceiling(first + segment->p_memsz);
    uint64_t zeroed = page_ceiling(first + segment->p_filesz);
    uint64_t start = page_ceiling(read_only_end > first && read_only_end <= end ? read_only_end : first);
    if (start > zeroed || zeroed - start < LEAST_INITIALISED_BYTES || segment->p_flags & PF_X)
        start = zeroed;
    for (int module = 0; module < SYSTEM_MODULES; module++)
        if (symbols_contain((enum system_module)module, first))
            return;
    if (end - start < LEAST_ZEROED_BYTES || !is_new(start, end))
        return;
    adopt_initialised(start, zeroed);
    adopt(zeroed, end);
}

static int visit_module(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)size, (void)unused;
    const Elf64_Phdr *first = info->dlpi_phdr, *last = first + info->dlpi_phnum;
    uint64_t read_only_end = 0;
    for (const Elf64_Phdr *segment = first; segment < last; segment++)
        if (segment->p_type == PT_GNU_RELRO)
            read_only_end = info->dlpi_addr + segment->p_vaddr + segment->p_memsz;
    for (const Elf64_Phdr *segment = first; segment < last; segment++)
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_W)
            visit_segment(segment, info->dlpi_addr, read_only_end);
    return 0;
}

static void scan(void)
{
    for (size_t i = 0; i < segment_count; i++)
        segments[i].loaded = false;
    dl_iterate_phdr(visit_module, NULL);
    for (size_t i = segment_count; i--;)
        if (!segments[i].loaded) {
            request_call(REQUEST(REQUEST_DISOWN, segments[i].start, segments[i].end));
            segments[i] = segments[--segment_count];
        }
}

static void on_loader_event(void)
{
    if (loader_state->r_state == RT_CONSISTENT) {
        scan();
        if (run_link.run->settings.stack_period)
            request_call(REQUEST(REQUEST_MODULES, 0));
    }
    regions_unloading = loader_state->r_state == RT_DELETE;
}

void modules_note_mapping(uint64_t start, uint64_t bytes)
{
    if (regions_unloading)
        request_call(REQUEST(REQUEST_DISOWN, start, start + page_ceiling(bytes)));
}

/* It is one `ret`, after an `endbr64` on some systems, and padded to the next function. Anything else is a
 * debugger's breakpoint or an unknown loader, and then only the modules of the start are paged. */
static bool is_empty_function(const uint8_t *code)
{
    static const uint8_t landing[] = { 0xf3, 0x0f, 0x1e, 0xfa };
    const uint8_t *body = memcmp(code, landing, sizeof landing) ? code : code + sizeof landing;
    return (uint64_t)code % 16 == 0 && body[0] == 0xc3 &&
           (body[1] == 0x66 || body[1] == 0x0f || body[1] == 0x90);
}

void modules_start(void)
{
    scan();
    loader_state = symbols_find(MODULE_LOADER, "_r_debug", NULL);
    if (loader_state && is_empty_function((const uint8_t *)loader_state->r_brk))
        patch_apply(&(struct patch){ (uint8_t *)loader_state->r_brk, on_loader_event }, 1);
}
