#include "runtime/store/kinds.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/units.h"

static const struct {
    const struct memtide_store *table;
    bool takes_argument;
} built_in[] = {
    { &store_file, true }, { &store_direct, true }, { &store_ram, false },
    { &store_lz4, false }, { &store_zstd, false },
};

static int check_table(const struct memtide_store *table, const char *path, struct error *error)
{
    if (!table)
        return error_set(error, "'%s' is not a store plug-in: it must define 'memtide_store'", path);
    if (table->version < 1 || table->version > MEMTIDE_STORE_VERSION)
        return error_set(error,
                         "the store plug-in '%s' has version %u, and this memtide knows up to %d; build it "
                         "against this release, with .version = MEMTIDE_STORE_VERSION",
                         path, table->version, MEMTIDE_STORE_VERSION);
    if (!table->name || !table->open || !table->write || !table->read)
        return error_set(error, "the store plug-in '%s' must set name, open, write and read", path);
    return 0;
}

/* A plug-in is never unloaded: it may have left handlers with libc. */
static const struct memtide_store *load_plug_in(const char *path, struct error *error)
{
    struct stat facts;
    if (stat(path, &facts)) {
        error_format(error, "cannot load the store plug-in '%s': %s; check the path", path, strerror(errno));
        return NULL;
    }
    if (!S_ISREG(facts.st_mode)) {
        error_format(error, "'%s' is not a store plug-in; to page to a folder, use --store file:DIR", path);
        return NULL;
    }
    void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!handle) {
        error_format(error, "cannot load the store plug-in: %s; build it with -shared -fPIC", dlerror());
        return NULL;
    }
    const struct memtide_store *table = dlsym(handle, "memtide_store");
    return check_table(table, path, error) ? NULL : table;
}

/* The path itself may hold colons, so it is the longest part before one that names a file. */
static const struct memtide_store *find_plug_in(const char *kind, const char **argument, struct error *error)
{
    char path[PATH_MAX];
    int prefix = memchr(kind, '/', strcspn(kind, ":")) ? 0 : 2; /* dlopen would search for a bare name */
    snprintf(path, sizeof path, "%.*s%s", prefix, "./", kind);
    for (char *colon; access(path, F_OK) && (colon = strrchr(path, ':'));) {
        *colon = 0;
        *argument = kind + (colon - path) - prefix + 1;
    }
    return load_plug_in(path, error);
}

bool store_is_plug_in(const char *kind)
{
    size_t length = strcspn(kind, ":");
    return memchr(kind, '/', length) || (length > 3 && !strncmp(kind + length - 3, ".so", 3));
}

const struct memtide_store *store_find(const char *kind, const char **argument, struct error *error)
{
    size_t length = strcspn(kind, ":");
    /* libnbd knows which schemes there are: nbd, nbds, nbd+unix and more. */
    bool is_nbd = !strncmp(kind, "nbd", 3) && !memchr(kind, '/', length) && !strncmp(kind + length, "://", 3);
    *argument = is_nbd ? kind : NULL;
    if (is_nbd)
        return &store_nbd;
    for (size_t i = 0; i < COUNT_OF(built_in); i++) {
        const struct memtide_store *table = built_in[i].table;
        if (strlen(table->name) != length || strncmp(kind, table->name, length) != 0)
            continue;
        if (kind[length] && !built_in[i].takes_argument) {
            error_format(error, "the store '%s' takes nothing after a colon; --store-limit sets its size",
                         table->name);
            return NULL;
        }
        *argument = kind[length] ? kind + length + 1 : NULL;
        return table;
    }
    if (store_is_plug_in(kind))
        return find_plug_in(kind, argument, error);
    error_format(error,
                 "unknown store '%s'; use file[:DIR], direct[:DIR], ram, lz4, zstd, an NBD URI such as "
                 "nbd://HOST, or the path of a plug-in",
                 kind);
    return NULL;
}
