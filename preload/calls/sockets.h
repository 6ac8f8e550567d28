/* Notices when the process gets a socket whose reads may have to be held: see
 * preload/arguments/held_reads.h. One that it accepts comes from one that it had. */
#pragma once

#include "preload/arguments/held_reads.h"

call_handler call_socket, call_recvmsg, call_recvmmsg, call_pidfd_getfd;

/* For the start of a program. */
void sockets_note_inherited(void);

/* SOCKET_CIPHER also stands for one that the gate cannot see. */
void sockets_note(enum socket_kind kind);
