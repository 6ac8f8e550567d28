#include "runtime/os/clock.h"

#include <string.h>

#include "runtime/common/units.h"
#include "runtime/os/sys.h"

static int ask_kernel(clockid_t clock, struct timespec *time)
{
    return (int)sys_call(SYS_clock_gettime, clock, time);
}

/* The image is mapped whole, with its section headers. */
clock_reader *clock_find(uint64_t vdso)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)vdso;
    for (uint32_t i = 0; vdso && i < header->e_shnum; i++) {
        const Elf64_Shdr *sections = (const Elf64_Shdr *)(vdso + header->e_shoff), *table = &sections[i];
        if (table->sh_type != SHT_DYNSYM)
            continue;
        const Elf64_Sym *symbols = (const Elf64_Sym *)(vdso + table->sh_offset);
        const char *names = (const char *)(vdso + sections[table->sh_link].sh_offset);
        for (uint64_t at = 0; at < table->sh_size / sizeof *symbols; at++)
            if (!strcmp(names + symbols[at].st_name, PROCESSOR_VDSO_CLOCK))
                return (clock_reader *)(vdso + symbols[at].st_value - (table->sh_addr - table->sh_offset));
    }
    return ask_kernel;
}

struct timespec clock_span(uint64_t span_ns)
{
    return (struct timespec){ (time_t)(span_ns / NS_PER_SECOND), (long)(span_ns % NS_PER_SECOND) };
}
