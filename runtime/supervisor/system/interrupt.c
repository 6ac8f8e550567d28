#include "runtime/supervisor/system/interrupt.h"

#include <signal.h>
#include <stdbool.h>
#include <time.h>

#include "runtime/common/units.h"

/* A timer of its own, since a plug-in may use alarm(). */
static timer_t timer;
static bool has_timer;

static void on_signal(int number)
{
    (void)number;
}

static bool make_timer(void)
{
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, SIGRTMIN);
    sigaction(SIGRTMIN, &(struct sigaction){ .sa_handler = on_signal }, NULL);
    sigprocmask(SIG_UNBLOCK, &one, NULL);
    struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN };
    return !timer_create(CLOCK_MONOTONIC, &event, &timer);
}

void interrupt_begin(void)
{
    const struct timespec period = { .tv_nsec = NS_PER_MS };
    has_timer = has_timer || make_timer();
    if (has_timer)
        timer_settime(timer, 0, &(struct itimerspec){ period, period }, NULL);
}

void interrupt_end(void)
{
    if (has_timer)
        timer_settime(timer, 0, &(struct itimerspec){ 0 }, NULL);
}
