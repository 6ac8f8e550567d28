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
#include "runtime/plugin/policy_options.h"
#include "runtime/policy/cache.h"

enum {
    MAX_STATE_BYTES = 1 << 30,
    KNOWN_USES = MEMTIDE_USES_REQUESTS | MEMTIDE_USES_DIRTY | MEMTIDE_USES_PREFETCH | MEMTIDE_USES_EVICT,
};

static const size_t table_bytes[MEMTIDE_POLICY_VERSION + 1] = {
    [1] = offsetof(struct memtide_policy, uses),
    [2] = sizeof(struct memtide_policy),
};

/* A plug-in's table is used through a copy in today's layout, whose options the user may change. */
struct plugin {
    struct memtide_policy table;
    struct memtide_option options[MEMTIDE_POLICY_MAX_OPTIONS + 1];
    const void *original;
    struct plugin *next;
};

static struct plugin *plugins;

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

size_t policy_counter_count(const struct memtide_policy *policy)
{
    size_t count = 0;
    while (policy->counters && policy->counters[count])
        count++;
    return count;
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

static int check_layout(const struct memtide_policy *policy, const char *path, struct error *error)
{
    size_t bytes = symbol_bytes(policy);
    if (bytes >= sizeof policy->version && (!policy->version || policy->version > MEMTIDE_POLICY_VERSION))
        return error_set(error,
                         "policy plug-in '%s' has version %u, but this memtide takes 1 to %d; set .version = "
                         "MEMTIDE_POLICY_VERSION and rebuild it against this release's <memtide/policy.h>",
                         path, policy->version, MEMTIDE_POLICY_VERSION);
    if (bytes < sizeof policy->version || bytes < table_bytes[policy->version])
        return error_set(
            error, "'memtide_policy' in '%s' is not a struct memtide_policy; see <memtide/policy.h>", path);
    return 0;
}

static int check_name(const char *name, bool is_repeated, const char *path, struct error *error)
{
    size_t length = policy_options_name_length(name);
    if (!length || name[length] || length > MEMTIDE_POLICY_MAX_NAME || is_repeated)
        return error_set(
            error,
            "policy plug-in '%s' has an option or a counter '%.100s'; give each a name of its own, "
            "of up to %d letters, digits, '_' and '-', and end each list with NULL",
            path, name, MEMTIDE_POLICY_MAX_NAME);
    return 0;
}

static int check_lists(const struct memtide_policy *policy, const char *path, struct error *error)
{
    size_t options = 0, counters = 0;
    for (; policy->options && options <= MEMTIDE_POLICY_MAX_OPTIONS && policy->options[options].name;
         options++) {
        const char *name = policy->options[options].name;
        if (check_name(name, policy_options_find(policy, name, strlen(name)) != &policy->options[options],
                       path, error))
            return -1;
    }
    for (; policy->counters && counters <= MEMTIDE_POLICY_MAX_COUNTERS && policy->counters[counters];
         counters++) {
        size_t first = 0;
        while (strcmp(policy->counters[first], policy->counters[counters]) != 0)
            first++;
        if (check_name(policy->counters[counters], first < counters, path, error))
            return -1;
    }
    if (options > MEMTIDE_POLICY_MAX_OPTIONS || counters > MEMTIDE_POLICY_MAX_COUNTERS)
        return error_set(error,
                         "policy plug-in '%s' has more than %d options or %d counters, which are the limits",
                         path, MEMTIDE_POLICY_MAX_OPTIONS, MEMTIDE_POLICY_MAX_COUNTERS);
    return 0;
}

static int check_table(const struct memtide_policy *policy, const char *path, struct error *error)
{
    if (policy->uses & ~(uint64_t)KNOWN_USES)
        return error_set(
            error, "policy plug-in '%s' has an unknown flag in .uses; use those of enum memtide_uses", path);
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
    return check_lists(policy, path, error);
}

static const struct memtide_policy *copy_table(const struct memtide_policy *original, const char *path,
                                               struct error *error)
{
    for (const struct plugin *known = plugins; known; known = known->next)
        if (known->original == original)
            return &known->table;
    struct memtide_policy table = { 0 };
    if (check_layout(original, path, error) ||
        check_table(memcpy(&table, original, table_bytes[original->version]), path, error))
        return NULL;
    struct plugin *plugin = must_allocate(1, sizeof *plugin);
    *plugin = (struct plugin){ .table = table, .original = original, .next = plugins };
    for (size_t i = 0; table.options && table.options[i].name; i++)
        plugin->options[i] = table.options[i];
    plugin->table.options = plugin->options;
    plugins = plugin;
    return &plugin->table;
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
    else if ((policy = copy_table(policy, path, error)))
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
