/* Carries a run across an exec. Two entries are added at the end of the environment, and the library takes
 * them away before the program starts. One names the run. The other has a dynamic program preload the
 * library; for a static one, the library is run in its place and told what to load. Uses no libc. */
#pragma once

#include <stddef.h>

#include "runtime/common/program.h"
#include "runtime/common/protocol.h"

#define PRELOAD_PREFIX "LD_PRELOAD="
#define LOAD_PREFIX "MEMTIDE_LOAD="

/* Added to '0', these make one character after the run's address. A debugger that starts a program sets its
 * breakpoints straight after the exec, when the library would not have mapped a static one yet. */
enum exec_note { EXEC_OWES_PID_NAMESPACE = 1, EXEC_IGNORES_SIGSYS = 2, EXEC_FOR_DEBUGGER = 4 };

/* The arguments of execveat. */
struct exec_plan {
    int folder;
    const char *path;
    char *const *arguments, *const *environment;
    int flags;

    bool is_extended;
    struct program_facts program;
};

size_t exec_plan_room_bytes(const struct exec_plan *plan, const char *library);

/* Changes the plan so that the program is paged, if it can be, and gives its kind. An environment that names
 * a run already comes from a launcher inside this one, and stands. */
enum program_kind exec_plan_extend(struct exec_plan *plan, const char *library,
                                   const struct run_address *address, unsigned notes, void *room);

/* After an exec that failed. */
void exec_plan_close(const struct exec_plan *plan);

size_t exec_list_count(char *const *list);

/* What follows the prefix in the last entry that has it, which is the one that the loader takes; or NULL. */
const char *exec_list_find(char *const *list, const char *prefix);
