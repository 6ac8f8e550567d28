#include "preload/calls/sockets.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/socket.h>

#include "preload/arguments/arguments.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

/* The flag comes last, so that a thread which finds it set finds the routes closed. */
void sockets_note(enum socket_kind kind)
{
    if (kind == SOCKET_CIPHER)
        gate.may_have_cipher = true;
    if (kind == SOCKET_HARMLESS || gate.has_sockets_to_check)
        return;
    arguments_close_routes_of_reads();
    gate.has_sockets_to_check = true;
}

static void note_named(const char *name)
{
    int descriptor = 0;
    if (*name == '.')
        return;
    for (; *name; name++)
        descriptor = descriptor * 10 + (*name - '0');
    sockets_note(held_reads_kind_of(descriptor));
}

void sockets_note_inherited(void)
{
    _Alignas(struct dirent64) char entries[1024] = "";
    long folder = sys_call(SYS_openat, AT_FDCWD, "/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC), bytes;
    while ((bytes = sys_call(SYS_getdents64, folder, entries, sizeof entries)) > 0)
        for (char *at = entries; at < entries + bytes; at += ((struct dirent64 *)at)->d_reclen)
            note_named(((struct dirent64 *)at)->d_name);
    sys_call(SYS_close, folder);
    if (bytes)
        sockets_note(SOCKET_CIPHER);
}

long call_socket(struct gate_thread *thread, const struct system_call *call)
{
    sockets_note(held_reads_kind_of_new((int)call->value[0], (int)call->value[1]));
    return gate_call(thread, call);
}

long call_pidfd_getfd(struct gate_thread *thread, const struct system_call *call)
{
    long result = gate_call(thread, call);
    if (result >= 0)
        sockets_note(held_reads_kind_of((int)result));
    return result;
}

static void note_rights(uint64_t start, uint64_t end)
{
    for (int descriptor;
         start + sizeof descriptor <= end && program_read(&descriptor, start, sizeof descriptor);
         start += sizeof descriptor)
        sockets_note(held_reads_kind_of(descriptor));
}

static void note_received(uint64_t header)
{
    struct msghdr message;
    struct cmsghdr part;
    if (!program_read(&message, header, sizeof message))
        return;
    uint64_t at = (uint64_t)message.msg_control, end = at + message.msg_controllen;
    for (; at + sizeof part <= end && program_read(&part, at, sizeof part) && part.cmsg_len >= sizeof part &&
           part.cmsg_len <= end - at;
         at += CMSG_ALIGN(part.cmsg_len))
        if (part.cmsg_level == SOL_SOCKET && part.cmsg_type == SCM_RIGHTS)
            note_rights(at + CMSG_LEN(0), at + part.cmsg_len);
}

long call_recvmsg(struct gate_thread *thread, const struct system_call *call)
{
    long result = gate_call(thread, call);
    if (result >= 0)
        note_received(call->value[1]);
    return result;
}

long call_recvmmsg(struct gate_thread *thread, const struct system_call *call)
{
    long result = gate_call(thread, call);
    for (long i = 0; i < result; i++)
        note_received(call->value[1] + (uint64_t)i * sizeof(struct mmsghdr));
    return result;
}
