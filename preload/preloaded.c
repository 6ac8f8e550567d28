/* The way into a dynamic program. The library is linked to be initialised before every other, libc included,
 * so that the heap is still unused and no other thread exists. */
#include <gnu/libc-version.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include "preload/allocator/hooks.h"
#include "preload/interface.h"
#include "preload/modules.h"
#include "preload/standalone.h"
#include "preload/start.h"
#include "runtime/os/sys.h"

/* Each is NULL unless the program has it. */
extern void *__curbrk;
void __asan_init(void);
void __msan_init(void);
void __tsan_init(void);
#pragma weak __curbrk
#pragma weak __asan_init
#pragma weak __msan_init
#pragma weak __tsan_init
#pragma weak _r_debug
#pragma weak dl_iterate_phdr
#pragma weak environ
#pragma weak gnu_get_libc_version

struct survey {
    const char *library; /* this one's path */
    bool adopts;
};

static int visit_module(struct dl_phdr_info *info, size_t size, void *argument)
{
    struct survey *survey = argument;
    const struct module module = { info->dlpi_addr, info->dlpi_phdr, info->dlpi_phnum, info->dlpi_name };
    struct address_range span = modules_span(&module);
    (void)size;
    if (range_has(span, (uint64_t)&gate)) {
        survey->library = info->dlpi_name;
        return 0;
    }
    if (!survey->adopts)
        return 0;
    /* Each is known by something that lies in it, and that no program can have a copy of. */
    if (gnu_get_libc_version && range_has(span, (uint64_t)gnu_get_libc_version()))
        gate.libc = span;
    if (gnu_get_libc_version && range_has(span, _r_debug.r_brk))
        gate.loader = span;
    modules_adopt(&module);
    return 0;
}

static const struct link_map *first_link(const struct module *program)
{
    for (size_t i = 0; i < program->count; i++)
        for (const Elf64_Dyn *entry = (const Elf64_Dyn *)(program->bias + program->segments[i].p_vaddr);
             program->segments[i].p_type == PT_DYNAMIC && entry->d_tag != DT_NULL; entry++)
            if (entry->d_tag == DT_DEBUG && entry->d_un.d_ptr)
                return ((const struct r_debug *)entry->d_un.d_ptr)->r_map;
    return NULL;
}

/* A Go program that is position-independent has glibc's loader, and no libc to list its modules. */
static void visit_without_libc(const struct start *start, struct survey *survey)
{
    struct module program = { 0, (const Elf64_Phdr *)*start_vector_entry(start, AT_PHDR),
                              *start_vector_entry(start, AT_PHNUM), NULL };
    for (size_t i = 0; i < program.count; i++)
        if (program.segments[i].p_type == PT_PHDR)
            program.bias = (uint64_t)program.segments - program.segments[i].p_vaddr;
    for (const struct link_map *module = first_link(&program); module; module = module->l_next)
        if (module->l_addr == (uint64_t)&__ehdr_start)
            survey->library = module->l_name;
    if (survey->adopts)
        modules_adopt(&program);
}

static void visit_modules(const struct start *start, struct survey *survey)
{
    if (dl_iterate_phdr)
        dl_iterate_phdr(visit_module, survey);
    else
        visit_without_libc(start, survey);
}

/* AddressSanitizer wants to be the first library, so that its functions hide libc's. This one hides none of
 * them, and the check passes over a library that is named like the kernel's own. */
static void step_aside_for_address_sanitizer(const char *library)
{
    static char name[] = "linux-memtide";
    for (struct link_map *module = &_r_debug ? _r_debug.r_map : NULL; module; module = module->l_next)
        if (module->l_name == library)
            module->l_name = name;
}

static char **arguments_before(char **environment)
{
    char **at = environment - 2;
    while ((uint64_t)*at != (uint64_t)(environment - 2 - at))
        at--;
    return at + 1;
}

static void begin(char **arguments, char **environment)
{
    struct start start;
    struct survey survey = { "", false };
    start_read(&start, arguments, environment);
    start.heap_is_used |= &__curbrk && __curbrk;
    if (__tsan_init || __msan_init)
        gate_give_up(
            __tsan_init
                ? "cannot page a program that is built with ThreadSanitizer, which needs every address"
                : "cannot page a program that is built with MemorySanitizer, which needs every address",
            0);
    visit_modules(&start, &survey);
    if (!start.address && !standalone_start(survey.library, arguments, environment, &gate.pager.link.address))
        gate_give_up("cannot run the memtide command, which must lie beside the library or in its prefix", 0);
    start_paging(&start);
    if (gate_settings()->allocations)
        hooks_install();
    survey.adopts = true;
    visit_modules(&start, &survey);
    interface_start();
    if (__asan_init)
        step_aside_for_address_sanitizer(survey.library);
}

/* Only glibc's loader passes these. */
__attribute__((constructor)) static void on_preload(int count, char **arguments, char **environment)
{
    (void)count;
    if (!gnu_get_libc_version && &environ) {
        environment = environ;
        arguments = arguments_before(environment);
    }
    bool has_pager = sys_call(SYS_msync, THREADS_START, PAGE_BYTES, MS_ASYNC) == 0;
    if (!has_pager && standalone_is_wanted(environment))
        begin(arguments, environment);
}
