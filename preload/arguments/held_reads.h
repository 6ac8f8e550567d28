/* Some drivers write into the buffer of a read, and leave no sign on its pages that the pager could see:
 * kernel TLS, AF_ALG, and the file systems of runtime/common/move_safety.h. An eviction could lose what they
 * write. So the gate holds the buffers of such reads, as it holds all buffers for a user with no permission.
 *
 * Any process that has a TCP socket can give it TLS at any time. So once a process has a TCP or AF_ALG socket
 * (preload/calls/sockets.c), all its reads go to the gate, which asks the kernel what each descriptor is. */
#pragma once

#include "preload/gate/gate.h"

/* Where the kernel does not say, a socket counts as a cipher. */
enum socket_kind { SOCKET_HARMLESS, SOCKET_STREAM, SOCKET_CIPHER };

enum socket_kind held_reads_kind_of_new(int domain, int type);
enum socket_kind held_reads_kind_of(int descriptor);

/* Whether the process may need any held. */
static inline bool held_reads_are_possible(void)
{
    return gate_settings()->holds_reads || gate.has_sockets_to_check;
}

/* Whether any TCP socket of the process may have TLS. */
bool held_reads_suspect_streams(void);

/* For a read that is over when its call returns. */
bool held_reads_needs_now(int descriptor);

/* For one that goes on after its call. Holding those costs more, so this looks more closely. */
bool held_reads_needs_later(int descriptor);

/* The same, for a file that only an io_uring knows. */
bool held_reads_needs_for_any_file(void);
