#include "preload/modules.h"

#include "preload/calls/memory/file_views.h"
#include "preload/calls/memory/kernel_words.h"
#include "preload/calls/memory/locking.h"
#include "preload/calls/memory/range_names.h"
#include "preload/gate/sites.h"

struct address_range modules_span(const struct module *module)
{
    struct address_range span = { UINT64_MAX, 0 };
    for (const Elf64_Phdr *segment = module->segments; segment < module->segments + module->count; segment++)
        if (segment->p_type == PT_LOAD) {
            span.start = min_u64(span.start, page_floor(module->bias + segment->p_vaddr));
            span.end = max_u64(span.end, page_ceiling(module->bias + segment->p_vaddr + segment->p_memsz));
        }
    return span;
}

static void adopt_data(const struct module *module, const Elf64_Phdr *segment, uint64_t read_only_end)
{
    uint64_t first = module->bias + segment->p_vaddr, end = page_ceiling(first + segment->p_memsz);
    uint64_t zeroed = page_ceiling(first + segment->p_filesz);
    uint64_t start = page_ceiling(read_only_end > first && read_only_end <= end ? read_only_end : first);
    if (start > zeroed || zeroed - start < LEAST_INITIALISED_BYTES || segment->p_flags & PF_X)
        start = zeroed;
    if (end - start < LEAST_ZEROED_BYTES)
        return;
    struct address_range sections = kernel_words_find_rseq_sections(start, zeroed);
    gate_lock();
    file_views_copy(start, zeroed, 0, EVENT_STATIC);
    if (zeroed < end)
        gate_submit(REQUEST(REQUEST_ADOPT, zeroed, end, REGION_PAGED, EVENT_STATIC));
    gate_unlock();
    if (sections.end)
        locking_pin(sections.start, sections.end - sections.start, PIN_FOR_KERNEL);
    range_names_give(start, end, RANGE_STATIC, module->path ? module->path : "");
}

void modules_adopt(const struct module *module)
{
    const Elf64_Phdr *first = module->segments, *last = first + module->count;
    uint64_t read_only_end = 0;
    for (const Elf64_Phdr *segment = first; segment < last; segment++)
        if (segment->p_type == PT_GNU_RELRO)
            read_only_end = module->bias + segment->p_vaddr + segment->p_memsz;
    for (const Elf64_Phdr *segment = first; segment < last; segment++) {
        uint64_t start = module->bias + segment->p_vaddr;
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_W)
            adopt_data(module, segment, read_only_end);
        else if (segment->p_type == PT_LOAD && segment->p_flags == (PF_R | PF_X))
            sites_allow(start, start + segment->p_filesz);
    }
}
