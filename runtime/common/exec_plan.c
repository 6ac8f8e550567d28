#include "runtime/common/exec_plan.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "runtime/common/digits.h"
#include "runtime/os/sys.h"

enum { NUMBER_BYTES = 12, ADDED_ARGUMENTS = 2 * PROGRAM_INTERPRETERS + 2 };

size_t exec_list_count(char *const *list)
{
    size_t count = 0;
    while (list && list[count])
        count++;
    return count;
}

const char *exec_list_find(char *const *list, const char *prefix)
{
    const char *found = NULL;
    for (size_t length = strlen(prefix); list && *list; list++)
        if (!strncmp(*list, prefix, length))
            found = *list + length;
    return found;
}

size_t exec_plan_room_bytes(const struct exec_plan *plan, const char *library)
{
    const char *others = exec_list_find(plan->environment, PRELOAD_PREFIX);
    size_t entries =
        exec_list_count(plan->environment) + 3 + exec_list_count(plan->arguments) + ADDED_ARGUMENTS;
    return entries * sizeof(char *) + sizeof PRELOAD_PREFIX + (others ? strlen(others) : 0) +
           strlen(library) + sizeof LOAD_PREFIX + sizeof "/dev/fd//" + 2 * NUMBER_BYTES + strlen(plan->path) +
           sizeof RUN_VARIABLE + sizeof(struct run_address) + 4;
}

/* The name that the kernel would give the program. */
static char *put_path(char *at, const struct exec_plan *plan)
{
    if (plan->folder != AT_FDCWD && plan->path[0] != '/')
        at = stpcpy(digits_put(stpcpy(at, "/dev/fd/"), (unsigned)plan->folder), plan->path[0] ? "/" : "");
    return stpcpy(at, plan->path);
}

/* As the kernel does for a script: each interpreter and its one option go before the script's name. */
static void put_arguments(char **to, struct exec_plan *plan, char *path)
{
    struct program_facts *program = &plan->program;
    char **at = to;
    for (size_t i = program->interpreter_count; i--;) {
        *at++ = program->interpreters[i].name;
        if (program->interpreters[i].option)
            *at++ = program->interpreters[i].option;
    }
    *at++ = path;
    for (size_t i = 1, count = exec_list_count(plan->arguments); i < count; i++)
        *at++ = plan->arguments[i];
    *at = NULL;
    plan->arguments = to;
}

static char *plan_loading(struct exec_plan *plan, const char *library, char **arguments, char *text)
{
    sys_call(SYS_fcntl, plan->program.file, F_SETFD, 0);
    char *path = stpcpy(digits_put(stpcpy(text, LOAD_PREFIX), (unsigned)plan->program.file), ":");
    char *end = put_path(path, plan);
    if (plan->program.interpreter_count)
        put_arguments(arguments, plan, path);
    plan->folder = AT_FDCWD;
    plan->path = library;
    plan->flags = 0;
    return end;
}

static char *plan_preloading(const struct exec_plan *plan, const char *library, char *text)
{
    const char *others = exec_list_find(plan->environment, PRELOAD_PREFIX);
    text = stpcpy(text, PRELOAD_PREFIX);
    return stpcpy(others ? stpcpy(stpcpy(text, others), ":") : text, library);
}

enum program_kind exec_plan_extend(struct exec_plan *plan, const char *library,
                                   const struct run_address *address, unsigned notes, void *room)
{
    plan->program.file = -1;
    if (exec_list_find(plan->environment, RUN_VARIABLE "="))
        return PROGRAM_PAGEABLE;
    /* ldd runs the dynamic loader only for its list of libraries, where a preloaded one would show. */
    bool lists = exec_list_find(plan->environment, "LD_TRACE_LOADED_OBJECTS=");
    enum program_kind kind =
        program_classify(plan->folder, plan->path, lists ? NULL : plan->arguments, &plan->program);
    bool is_static = plan->program.file >= 0;
    if (kind == PROGRAM_PAGEABLE && sys_call(SYS_faccessat, AT_FDCWD, library, is_static ? X_OK : R_OK))
        kind = PROGRAM_NO_LIBRARY;
    if (is_static && notes & EXEC_FOR_DEBUGGER)
        kind = PROGRAM_DEBUGGED;
    if (kind != PROGRAM_PAGEABLE)
        return kind;
    size_t count = exec_list_count(plan->environment);
    char **entries = room, **arguments = entries + count + 3;
    char *text = (char *)(arguments + exec_list_count(plan->arguments) + ADDED_ARGUMENTS);
    for (size_t i = 0; i < count; i++)
        entries[i] = plan->environment[i];
    entries[count++] = text;
    text =
        (is_static ? plan_loading(plan, library, arguments, text) : plan_preloading(plan, library, text)) + 1;
    entries[count++] = text;
    entries[count] = NULL;
    stpcpy(stpcpy(stpcpy(text, RUN_VARIABLE "="), (const char *)address), (char[]){ (char)('0' + notes), 0 });
    plan->environment = entries;
    plan->is_extended = true;
    return kind;
}

void exec_plan_close(const struct exec_plan *plan)
{
    if (plan->program.file >= 0)
        sys_call(SYS_close, plan->program.file);
}
