/* This process's tie to its run. For the pager's thread, which alone has the descriptors; other threads
 * may read `run`, `process` and `pid`, which change only while the process has one thread. */
#pragma once

#include <time.h>

#include "runtime/common/channel.h"

struct link {
    struct run_address address;
    int (*clock)(clockid_t clock, struct timespec *time);
    struct run_area *run;
    struct member_area *member;
    void *samples;
    int socket;
    int descriptors[WELCOME_DESCRIPTORS];
    uint32_t process;
    long pid;
    bool reports_at_exit;
};

extern struct link run_link;

/* With the ticket of a fork, or 0. Drops what a parent had mapped. 0 or a negative errno. */
int link_join(uint64_t ticket);

/* These end the program if the supervisor is gone. */
void link_tell(struct message *message, int descriptor);
void link_notify(enum message_kind kind, uint64_t first_value, uint64_t second_value);
void link_ask(struct message *message, int *descriptor);

/* Takes one message that nobody asked for. */
void link_listen(void);

/* Has the supervisor print the text, with the errno if there is one, and ends the program. */
_Noreturn void link_die(const char *text, long error);

uint64_t link_time_ns(void);
