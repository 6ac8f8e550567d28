#include "tools/report/own_code.h"

#include <string.h>

#include "runtime/common/units.h"

static bool starts_with(const char *text, const char *prefix)
{
    return !strncmp(text, prefix, strlen(prefix));
}

/* Well-known functions that only pass a request on to the allocator. */
static bool wraps_allocator(const char *function)
{
    static const char *const wrappers[] = { "xmalloc",   "xcalloc",     "xrealloc",
                                            "xstrdup",   "g_malloc",    "g_malloc0",
                                            "g_realloc", "__rdl_alloc", "__rust_alloc" };
    for (size_t i = 0; i < COUNT_OF(wrappers); i++)
        if (!strcmp(function, wrappers[i]))
            return true;
    return starts_with(function, "operator new");
}

/* Headers count too: a fortified memcpy or a std::vector is inlined into the program's own module. */
bool own_code_is_system(const struct symbol *symbol)
{
    static const char *const libraries[] = { "libc.so",     "libc-2.",     "libstdc++.so",
                                             "libc++.so",   "ld-linux",    "libmemtide.so",
                                             "libjemalloc", "libtcmalloc", "libmimalloc" };
    for (size_t i = 0; i < COUNT_OF(libraries); i++)
        if (starts_with(symbol->module, libraries[i]))
            return true;
    return !symbol->is_python && (wraps_allocator(symbol->function) ||
                                  (symbol->file && starts_with(symbol->file, "/usr/include/")));
}

bool own_code_has_python(const struct symbol *const *symbols, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (symbols[i]->is_python)
            return true;
    return false;
}

/* The standard library, and packages. */
static bool is_installed(const char *path)
{
    return strstr(path, "/lib/python3") || strstr(path, "/lib64/python3") ||
           strstr(path, "/site-packages/") || starts_with(path, "<frozen ");
}

bool own_code_is_under_python(const struct symbol *symbol)
{
    return !symbol->is_python && (own_code_is_system(symbol) || starts_with(symbol->module, "python") ||
                                  starts_with(symbol->module, "libpython") ||
                                  starts_with(symbol->module, "[vdso]") || is_installed(symbol->path) ||
                                  starts_with(symbol->path, "/usr/lib") || starts_with(symbol->path, "/lib"));
}

static size_t find_python_site(const struct symbol *const *symbols, size_t count)
{
    size_t innermost_python = count, outermost_python = 0;
    for (size_t i = 0; i < count; i++) {
        if (symbols[i]->is_python) {
            innermost_python = min_u64(innermost_python, i);
            outermost_python = i;
        }
    }
    for (size_t i = 0; i <= outermost_python; i++)
        if (symbols[i]->is_python ? !symbols[i]->file || !is_installed(symbols[i]->file)
                                  : !own_code_is_under_python(symbols[i]))
            return i;
    return innermost_python;
}

size_t own_code_find_site(const struct symbol *const *symbols, size_t count)
{
    if (own_code_has_python(symbols, count))
        return find_python_site(symbols, count);
    for (size_t i = 0; i < count; i++)
        if (!own_code_is_system(symbols[i]))
            return i;
    return 0;
}
