/* Both ends of a line between a pager and a helper, in two processes. Whatever the sizes and the delays, each
 * call gets its own answer. */
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/link/helper.h"
#include "runtime/policy/random.h"
#include "runtime/supervisor/system/pager_line.h"
#include "tests/unit/suite.h"

enum { MOST_WORDS = 3 * PAGE_BYTES / sizeof(uint64_t), NO_CORE_TIE = 1000, SLOW_US = 500 };
#define HOME ((uint64_t)0x1f0000000000)

struct order {
    uint64_t number, packets, words, delay_us, dies;
};

uint64_t link_time_ns(const struct link *link)
{
    (void)link;
    return clock_now_ns();
}

static _Noreturn void serve(int socket)
{
    static uint64_t words[MOST_WORDS];
    struct pager_line line = { .socket = socket };
    for (struct order order; pager_line_receive(&line, &(struct iovec){ &order, sizeof order }, 1, 0) > 0;) {
        if (order.dies)
            break;
        if (order.delay_us)
            usleep((useconds_t)order.delay_us);
        for (uint64_t packet = 1; packet <= order.packets; packet++) {
            for (uint64_t i = 0; i < order.words; i++)
                words[i] = order.number + packet + i;
            line.backoff.retry_ns = 0; /* or a busy machine would leave the shared memory untested */
            pager_line_send(&line, &(struct iovec){ words, order.words * sizeof *words }, 1, 0,
                            packet == order.packets ? NO_CORE_TIE : 0);
        }
        pager_line_await(&line, &(struct pollfd){ .fd = socket, .events = POLLIN }, 1);
    }
    _exit(0);
}

static struct helper start(uint64_t home)
{
    int ends[2];
    struct helper helper;
    ck_assert(!socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends));
    if (!fork()) {
        close(ends[0]);
        serve(ends[1]);
    }
    close(ends[1]);
    helper_start(&helper, NULL, ends[0], home);
    return helper;
}

/* True if the call went through the shared memory. */
static bool call(struct helper *helper, struct order order, enum helper_way way)
{
    static uint64_t words[MOST_WORDS];
    bool is_right = helper_send(helper, &(struct iovec){ &order, sizeof order }, 1, way) > 0,
         is_express = helper->is_called;
    for (uint64_t packet = 1; packet <= order.packets; packet++) {
        long bytes = helper_receive(helper, &(struct iovec){ words, sizeof words }, 1);
        is_right &= bytes == (long)(order.words * sizeof *words);
        for (uint64_t i = 0; i < order.words; i++)
            is_right &= words[i] == order.number + packet + i;
    }
    if (!is_right)
        ck_abort_msg("call %lu has a wrong answer", order.number);
    return is_express;
}

START_TEST(each_call_gets_its_own_answer)
{
    struct helper helper = start(HOME);
    uint64_t random = 1, by_way[2] = { 0 };
    for (uint64_t number = 0; by_way[0] < 300 || by_way[1] < 300; number++) {
        struct order order = { number << 16, .packets = random_below(&random, 8) ? 1 : 3,
                               .words =
                                   1 + random_below(&random, random_below(&random, 8) ? 512 : MOST_WORDS),
                               .delay_us = random_below(&random, 32) ? 0 : random_below(&random, SLOW_US) };
        if (!random_below(&random, 32))
            usleep((useconds_t)random_below(&random, SLOW_US));
        enum helper_way way = random_below(&random, 8) ? HELPER_ANY_WAY : HELPER_BY_SOCKET;
        bool is_express = call(&helper, order, way);
        ck_assert(!is_express || way == HELPER_ANY_WAY);
        by_way[is_express]++;
    }
}
END_TEST

START_TEST(a_helper_that_dies_in_a_call_is_noticed)
{
    struct helper helper = start(HOME);
    struct order order = { .packets = 1, .words = 1 };
    while (!call(&helper, order, HELPER_ANY_WAY)) {
    }
    order.dies = true;
    helper_send(&helper, &(struct iovec){ &order, sizeof order }, 1, HELPER_ANY_WAY);
    ck_assert_int_le(helper_receive(&helper, &(struct iovec){ &order, sizeof order }, 1), 0);
}
END_TEST

START_TEST(a_pager_that_cannot_map_the_memory_does_without)
{
    struct helper helper = start(HOME + 1);
    for (uint64_t number = 0; number < 10; number++)
        ck_assert(!call(&helper, (struct order){ number, .packets = 1, .words = 1 }, HELPER_ANY_WAY));
    ck_assert_uint_eq(helper_tie(&helper), 0);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, each_call_gets_its_own_answer);
    tcase_add_test(tests, a_helper_that_dies_in_a_call_is_noticed);
    tcase_add_test(tests, a_pager_that_cannot_map_the_memory_does_without);
}
