/* This process's tie to its run. For the pager, which alone has the descriptors. The program's threads may
 * read `address`, `run`, `process`, `pid`, `reports_at_exit` and `must_quit`. */
#pragma once

#include "runtime/common/channel.h"
#include "runtime/os/clock.h"

/* A pager ends by this signal, which libc keeps from programs. So the gate of a process that adopts orphans
 * can tell a pager from the program's own children. */
enum { LINK_LAST_SIGNAL = 32 };

struct link {
    struct run_address address;
    clock_reader *clock;
    struct run_area *run;
    struct member_area *member;
    void *samples;
    int socket;
    int program; /* a pidfd */
    int descriptors[WELCOME_DESCRIPTORS];
    uint32_t process; /* in the log */
    long pid;         /* the program's */
    uint32_t tie;     /* 1 + the core that the pager last tied itself to, or 0: see affinity.h */
    bool reports_at_exit;
    _Atomic bool must_quit; /* the SIGSYS that follows asks the program to exit as memtide's failure */
};

/* `socket` is connected. With the ticket of a fork, or 0. Drops what a parent had mapped. 0 or a negative
 * errno. */
int link_join(struct link *link, uint64_t ticket);

/* These end the program if the supervisor is gone. */
void link_tell(struct link *link, struct message *message, int descriptor);
void link_notify(struct link *link, enum message_kind kind, uint64_t first_value, uint64_t second_value);
void link_ask(struct link *link, struct message *message, int *descriptor);

/* Takes one message that nobody asked for. */
void link_listen(struct link *link);

/* Tells the supervisor that the pager ends by its own will, and ends it. */
_Noreturn void link_leave(struct link *link);

/* Has the supervisor print the text, with the errno if there is one, and ends the program. */
_Noreturn void link_die(struct link *link, const char *text, long error);

uint64_t link_time_ns(const struct link *link);
