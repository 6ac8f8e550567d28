#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/common/channel.h"
#include "tests/unit/suite.h"

enum { NOTHING_YET = -1, NO_MORE = -2 };

static _Atomic int handed = NOTHING_YET;

static void *send_and_close(void *unused)
{
    for (int end; (end = atomic_exchange(&handed, NOTHING_YET)) != NO_MORE; sched_yield())
        if (end != NOTHING_YET) {
            channel_send(end, &(struct message){ .kind = MESSAGE_GOODBYE }, NULL, 0);
            close(end);
        }
    return unused;
}

static int receive_from_one_that_closes(struct message *message)
{
    int ends[2], result;
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends), 0);
    handed = ends[1];
    for (int tries = 1; (result = channel_receive(ends[0], message, NULL, 0)) == -EAGAIN; tries++)
        if (tries % 64 == 0)
            sched_yield();
    close(ends[0]);
    return result;
}

START_TEST(the_last_message_comes_before_the_end)
{
    pthread_t sender;
    uint64_t end_ns = clock_now_ns() + 2 * NS_PER_SECOND;
    ck_assert_int_eq(pthread_create(&sender, NULL, send_and_close, NULL), 0);
    do {
        struct message message;
        ck_assert_int_eq(receive_from_one_that_closes(&message), 0);
        ck_assert_int_eq(message.kind, MESSAGE_GOODBYE);
    } while (clock_now_ns() < end_ns);
    handed = NO_MORE;
    pthread_join(sender, NULL);
}
END_TEST

START_TEST(an_empty_packet_is_an_end_and_is_not_waited_past)
{
    int ends[2];
    struct message message;
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    ck_assert_int_eq(send(ends[1], "", 0, 0), 0);
    ck_assert_int_eq(channel_receive(ends[0], &message, NULL, 0), -EPIPE);
    close(ends[1]);
    ck_assert_int_eq(channel_receive(ends[0], &message, NULL, 0), -EPIPE);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, the_last_message_comes_before_the_end);
    tcase_add_test(tests, an_empty_packet_is_an_end_and_is_not_waited_past);
}
