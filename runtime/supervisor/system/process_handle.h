/* Descriptors that stand for a process. Unlike a pid, one never comes to mean another process. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* -1 if there is no such process. */
int process_handle_open(pid_t pid);

bool process_handle_is_alive(int handle);
void process_handle_kill(int handle);

/* False if the process that connected the socket is known to have ended, and so may have lost its pid. Linux
 * tells from 6.5 on. */
bool process_handle_peer_may_live(int socket);

/* A handle, good only for killing, of the process that has this thread; or -1 unless it maps the memory file
 * with this inode. */
int process_handle_open_if_mapping(pid_t thread, ino_t inode);
