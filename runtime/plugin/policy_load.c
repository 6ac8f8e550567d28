#include "runtime/plugin/policy_load.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "runtime/plugin/crash_guard.h"
#include "runtime/policy/cache.h"

enum { MAX_STATE_BYTES = 1 << 30 };

struct policy_names policy_builtin_names(void)
{
    struct policy_names names = { "" };
    for (size_t i = 0; cache_builtin_at(i); i++) {
        size_t used = strlen(names.text);
        snprintf(names.text + used, sizeof names.text - used, "%s%s", i ? ", " : "",
                 cache_builtin_at(i)->name);
    }
    return names;
}

/* In glibc, stdout is an ordinary variable. */
FILE *policy_divert_stdout(void)
{
    FILE *real_stdout = stdout;
    stdout = stderr;
    return real_stdout;
}

void policy_restore_stdout(FILE *real_stdout)
{
    stdout = real_stdout;
}

void *policy_reallocate(void *block, size_t old_bytes, size_t new_bytes)
{
    if (!new_bytes) {
        free(block);
        return NULL;
    }
    if (!block)
        return calloc(1, new_bytes);
    char *moved = realloc(block, new_bytes);
    if (moved && new_bytes > old_bytes)
        memset(moved + old_bytes, 0, new_bytes - old_bytes);
    return moved;
}

/* A table of another layout must not be read past its end. */
static size_t symbol_bytes(const void *address)
{
    Dl_info place;
    const ElfW(Sym) *symbol = NULL;
    return dladdr1(address, &place, (void **)&symbol, RTLD_DL_SYMENT) && symbol ? symbol->st_size : 0;
}

static const char *missing_member(const struct memtide_policy *policy)
{
    if (!policy->name || !policy->name[0])
        return "name";
    if (!policy->load)
        return "load";
    if (!policy->victim)
        return "victim";
    return policy->remove ? NULL : "remove";
}

static int check_table(const struct memtide_policy *policy, const char *path, struct error *error)
{
    size_t bytes = symbol_bytes(policy);
    if (bytes >= sizeof policy->version && policy->version != MEMTIDE_POLICY_VERSION)
        return error_set(
            error,
            "policy plug-in '%s' has version %u, but this memtide takes version %d; set .version = "
            "MEMTIDE_POLICY_VERSION and rebuild it against this release's <memtide/policy.h>",
            path, policy->version, MEMTIDE_POLICY_VERSION);
    if (bytes < sizeof *policy)
        return error_set(
            error, "'memtide_policy' in '%s' is not a struct memtide_policy; see <memtide/policy.h>", path);
    if (missing_member(policy))
        return error_set(error, "policy plug-in '%s' is incomplete: set .%s in its table", path,
                         missing_member(policy));
    if (policy->hits > MEMTIDE_HITS_NONE)
        return error_set(error, "policy plug-in '%s' has .hits = %u; use a value of enum memtide_hits", path,
                         policy->hits);
    if (policy->page_bytes > MEMTIDE_POLICY_MAX_PAGE_BYTES || policy->state_bytes > MAX_STATE_BYTES)
        return error_set(
            error,
            "policy plug-in '%s' asks for too much: .page_bytes may be %d and .state_bytes 1 GiB; "
            "allocate the rest with malloc",
            path, MEMTIDE_POLICY_MAX_PAGE_BYTES);
    return 0;
}

static int open_library(const char *path, void **library, struct error *error)
{
    /* The full path keeps dlopen from searching the system's folders for a bare name. */
    char full[PATH_MAX];
    struct stat status;
    if (!realpath(path, full) || stat(full, &status))
        return error_set(error, "cannot open policy plug-in '%s': %s; check the path", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return error_set(error, "policy plug-in '%s' is not a file; give the path of a shared object", path);
    FILE *real_stdout = policy_divert_stdout();
    *library = dlopen(full, RTLD_NOW | RTLD_LOCAL);
    policy_restore_stdout(real_stdout);
    if (!*library)
        return error_set(error, "cannot load policy plug-in '%s' (%s); build it with 'cc -shared -fPIC'",
                         path, dlerror());
    return 0;
}

static const struct memtide_policy *load_plugin(const char *path, struct error *error)
{
    void *library;
    if (open_library(path, &library, error))
        return NULL;
    const struct memtide_policy *policy = dlsym(library, "memtide_policy");
    if (!policy)
        error_format(error,
                     "'%s' is not a policy plug-in: it lacks the symbol 'memtide_policy'; define it as "
                     "<memtide/policy.h> shows",
                     path);
    else if (!check_table(policy, path, error))
        return policy;
    dlclose(library);
    return NULL;
}

const struct memtide_policy *policy_load(const char *name_or_path, struct error *error)
{
    const char *suffix = strrchr(name_or_path, '.');
    if (strchr(name_or_path, '/') || (suffix && !strcmp(suffix, ".so"))) {
        crash_guard_loading(name_or_path);
        const struct memtide_policy *policy = load_plugin(name_or_path, error);
        crash_guard_loaded(policy);
        return policy;
    }
    if (cache_builtin(name_or_path))
        return cache_builtin(name_or_path);
    if (!strcmp(name_or_path, "lfd"))
        error_format(error, "policy 'lfd' needs the future, so only the simulator has it; record a run with "
                            "--log FILE, then use 'memtide sim FILE --policy lfd'");
    else
        error_format(
            error,
            "unknown policy '%.200s'; choose from %s, lfd (simulator only), or give a plug-in's path, "
            "such as ./mine.so",
            name_or_path, policy_builtin_names().text);
    return NULL;
}
