#include "preload/environment.h"

#include <string.h>
#include <unistd.h>

#include "runtime/pager/link.h"
#include "runtime/pager/memory.h"

#define RUN_PREFIX RUN_VARIABLE "="

ptrdiff_t environment_find(char *const *environment, const char *prefix)
{
    ptrdiff_t found = -1;
    size_t length = strlen(prefix);
    for (ptrdiff_t i = 0; environment && environment[i]; i++)
        if (!strncmp(environment[i], prefix, length))
            found = i;
    return found;
}

size_t environment_count(char *const *environment)
{
    size_t count = 0;
    while (environment && environment[count])
        count++;
    return count;
}

size_t environment_extended_bytes(char *const *environment)
{
    ptrdiff_t preload = environment_find(environment, PRELOAD_PREFIX);
    return (environment_count(environment) + 3) * sizeof(char *) +
           (preload < 0 ? 0 : strlen(environment[preload])) + sizeof PRELOAD_PREFIX +
           strlen(run_link.run->library) + sizeof RUN_PREFIX + sizeof run_link.address;
}

/* The library goes last: a sanitizer's runtime insists on being first. An environment that names a run
 * already comes from a launcher inside this one, and stands. */
char **environment_extend(char *const *environment, void *room)
{
    size_t count = environment_count(environment);
    ptrdiff_t preload = environment_find(environment, PRELOAD_PREFIX);
    bool names_run = environment_find(environment, RUN_PREFIX) >= 0;
    char **entries = room, *text = (char *)(entries + count + 3);
    for (size_t i = 0; i < count; i++)
        entries[i] = environment[i];
    if (!names_run || preload < 0) {
        entries[preload < 0 ? count++ : (size_t)preload] = text;
        text = preload < 0 ? stpcpy(text, PRELOAD_PREFIX) : stpcpy(stpcpy(text, environment[preload]), ":");
        text = stpcpy(text, run_link.run->library) + 1;
    }
    if (!names_run) {
        entries[count++] = text;
        memcpy(stpcpy(text, RUN_PREFIX), &run_link.address, sizeof run_link.address);
    }
    entries[count] = NULL;
    return entries;
}

/* The entry as it was before the library was added, in `room`; NULL if there was none. */
static char *without_library(char *entry, char *room)
{
    size_t length = strlen(entry), added = strlen(run_link.run->library), kept = length - added - 1;
    if (length < added + strlen(PRELOAD_PREFIX) || strcmp(entry + kept + 1, run_link.run->library) != 0)
        return entry;
    if (kept + 1 == strlen(PRELOAD_PREFIX))
        return NULL;
    if (entry[kept] != ':')
        return entry;
    memcpy(room, entry, kept);
    return room;
}

/* Into a new array: some runtimes find the auxiliary vector by walking past the end of the first one. */
void environment_hide(void)
{
    ptrdiff_t run = environment_find(environ, RUN_PREFIX),
              preload = environment_find(environ, PRELOAD_PREFIX);
    if (run < 0 || preload < 0)
        return;
    size_t count = environment_count(environ), kept = 0;
    char **entries = memory_reallocate(NULL, 0, count * sizeof *entries + strlen(environ[preload]) + 1);
    if (!entries)
        return;
    for (size_t i = 0; i < count; i++) {
        entries[kept] =
            i == (size_t)preload ? without_library(environ[i], (char *)(entries + count)) : environ[i];
        kept += entries[kept] && i != (size_t)run;
    }
    entries[kept] = NULL;
    environ = entries;
}
