#include "runtime/base/library.h"

#include <dlfcn.h>
#include <string.h>

int library_load(struct library *library, void *table, struct error *error)
{
    if (library->handle)
        return 0;
    void *handle = dlopen(library->file, RTLD_LAZY | RTLD_LOCAL);
    if (!handle)
        return error_set(error, "%s; install it with: sudo apt-get install %s", dlerror(), library->package);
    for (size_t i = 0; i < library->count; i++) {
        void *function = dlsym(handle, library->names[i]);
        if (!function) {
            dlclose(handle);
            return error_set(error, "%s lacks %s; install a newer %s", library->file, library->names[i],
                             library->package);
        }
        memcpy((char *)table + i * sizeof function, &function, sizeof function);
    }
    library->handle = handle;
    return 0;
}
