#include <alloca.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "preload/environment.h"
#include "preload/hooks.h"
#include "runtime/common/program.h"
#include "runtime/pager/link.h"
#include "runtime/pager/memory.h"
#include "runtime/pager/sys.h"

/* posix_spawn gives its child 32 KiB of stack to spare. */
enum { MOST_STACK_BYTES = 16 << 10 };

/* Keeps the supervisor alive until the new program has joined, and has it warn of one that never will.
 * The connection is the caller's own, so that the kernel vouches for its pid. */
static void announce(int folder, const char *path)
{
    enum program_kind kind = program_classify(folder, path);
    if (kind == PROGRAM_PAGEABLE && sys_call(SYS_access, run_link.run->library, R_OK))
        kind = PROGRAM_NO_LIBRARY;
    struct message message = { .kind = MESSAGE_EXPECT, .value = { run_link.process, kind } };
    memcpy(message.secret, run_link.address.secret, sizeof message.secret);
    channel_set_text(&message, path);
    int socket = channel_connect(run_link.address.name);
    if (socket < 0)
        return;
    channel_send(socket, &message, NULL, 0);
    sys_call(SYS_close, socket);
}

static long execute(int folder, const char *path, char *const *arguments, char *const *environment, int flags)
{
    if (folder == AT_FDCWD && !flags)
        return sys_call(SYS_execve, path, arguments, environment);
    return sys_call(SYS_execveat, folder, path, arguments, environment, flags);
}

/* After a vfork's exec the block stays in the parent, so each thread keeps one and uses it again. */
static void *large_room(size_t bytes)
{
    static __thread __attribute__((tls_model("initial-exec"))) struct {
        void *block;
        size_t bytes;
    } room;
    void *block = bytes > room.bytes ? memory_reallocate(room.block, room.bytes, bytes) : room.block;
    if (block && bytes > room.bytes) {
        room.block = block;
        room.bytes = bytes;
    }
    return block;
}

long hook_execveat(int folder, const char *path, char *const *arguments, char *const *environment, int flags)
{
    /* Most calls are a search along PATH, and fail. */
    long found = sys_call(SYS_faccessat2, folder, path, F_OK, AT_EACCESS | (flags & AT_EMPTY_PATH));
    if (found == -ENOENT || found == -EFAULT || found == -ENOTDIR ||
        (environment && !hooks_can_read(environment, sizeof *environment)))
        return execute(folder, path, arguments, environment, flags);
    announce(folder, path);
    size_t bytes = environment_extended_bytes(environment);
    void *room = bytes <= MOST_STACK_BYTES ? alloca(bytes) : large_room(bytes);
    return room ? execute(folder, path, arguments, environment_extend(environment, room), flags) : -ENOMEM;
}
