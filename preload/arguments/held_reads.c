#include "preload/arguments/held_reads.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "runtime/os/sys.h"

enum socket_kind held_reads_kind_of_new(int domain, int type)
{
    if (domain == AF_ALG)
        return SOCKET_CIPHER;
    bool is_stream = (type & ~(SOCK_CLOEXEC | SOCK_NONBLOCK)) == SOCK_STREAM;
    return is_stream && domain != AF_UNIX ? SOCKET_STREAM : SOCKET_HARMLESS;
}

enum socket_kind held_reads_kind_of(int descriptor)
{
    int domain = 0, type = 0;
    socklen_t bytes = sizeof(int);
    long result = sys_call(SYS_getsockopt, descriptor, SOL_SOCKET, SO_DOMAIN, &domain, &bytes);
    if (!result)
        result = sys_call(SYS_getsockopt, descriptor, SOL_SOCKET, SO_TYPE, &type, &bytes);
    if (!result)
        return held_reads_kind_of_new(domain, type);
    return result == -ENOTSOCK || result == -EBADF ? SOCKET_HARMLESS : SOCKET_CIPHER;
}

static bool exists(const char *path)
{
    return sys_call(SYS_faccessat, AT_FDCWD, path, F_OK) == 0;
}

/* The kernel has the first file once TLS is loaded, and the second always. */
bool held_reads_suspect_streams(void)
{
    return gate.may_have_cipher || exists("/proc/net/tls_stat") || !exists("/proc/net/tcp");
}

bool held_reads_needs_now(int descriptor)
{
    return gate_settings()->holds_reads ||
           (gate.has_sockets_to_check && held_reads_kind_of(descriptor) != SOCKET_HARMLESS);
}

/* The type of its file system would not tell: 9p gives that of its server, and an overlay its own. */
static bool is_file_with_no_disk(int descriptor)
{
    struct statx facts = { 0 };
    long result = sys_call(SYS_statx, descriptor, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_TYPE, &facts);
    return result ? result != -EBADF : S_ISREG(facts.stx_mode) && !facts.stx_dev_major;
}

bool held_reads_needs_later(int descriptor)
{
    enum socket_kind kind = gate.has_sockets_to_check ? held_reads_kind_of(descriptor) : SOCKET_HARMLESS;
    return kind == SOCKET_CIPHER || (kind == SOCKET_STREAM && held_reads_suspect_streams()) ||
           (gate_settings()->holds_reads && is_file_with_no_disk(descriptor));
}

bool held_reads_needs_for_any_file(void)
{
    return gate_settings()->holds_reads || (gate.has_sockets_to_check && held_reads_suspect_streams());
}
