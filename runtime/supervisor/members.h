/* The pagers of the run: their joining, their messages and their leaving. */
#pragma once

#include "runtime/supervisor/run.h"

/* Takes over the socket, and answers the message. */
void members_join(int socket, pid_t pid, const struct message *join);

/* Reads every member's report. True if any has done anything. */
bool members_refresh(void);

/* Never blocks: a pager has at most one question open, and one poke. */
void members_send(const struct member *member, struct message *message);

void members_tend_store(void);

/* Ends the processes that have no thread left but the pager. True while one may come to that. */
bool members_end_deserted(void);
