/* Messages and descriptors on the run's sockets. No libc, so any thread may call. */
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include "runtime/common/protocol.h"

#define CHANNEL_PREFIX "memtide-"

/* The abstract socket is always there. The one in /tmp is made when a process leaves for another network
 * namespace, where abstract names mean nothing. Each has its own half of the run's name, so that nobody who
 * sees the first can take the second. */
enum { CHANNEL_NAME_CHARS = RUN_NAME_CHARS / 2 };
enum channel_place { CHANNEL_ABSTRACT, CHANNEL_PATH };

socklen_t channel_address(const char name[RUN_NAME_CHARS], enum channel_place place,
                          struct sockaddr_un *address);

/* A descriptor, or a negative errno. */
int channel_connect(const char name[RUN_NAME_CHARS]);

/* Negative descriptors are left out, and arrive as -1. At most WELCOME_DESCRIPTORS. 0 or a negative errno. */
int channel_send(int socket, struct message *message, const int *descriptors, uint32_t count);

/* -EPIPE at the end. Descriptors beyond `count` are closed, and the text is terminated if it is one. */
int channel_receive(int socket, struct message *message, int *descriptors, uint32_t count);

/* For a socket with SO_PASSCRED. Takes no descriptor, and gives the pid of the process that sent the message.
 */
int channel_receive_from(int socket, struct message *message, pid_t *sender);

/* Copies as much as fits. */
void channel_set_text(struct message *message, const char *text);
