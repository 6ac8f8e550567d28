#include "runtime/supervisor/system/interrupt.h"

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/time.h>

enum { PERIOD_US = 1000 };

static void on_alarm(int number)
{
    (void)number;
}

void interrupt_begin(void)
{
    static bool prepared;
    if (!prepared) {
        sigset_t alarm;
        sigemptyset(&alarm);
        sigaddset(&alarm, SIGALRM);
        sigaction(SIGALRM, &(struct sigaction){ .sa_handler = on_alarm }, NULL);
        sigprocmask(SIG_UNBLOCK, &alarm, NULL);
        prepared = true;
    }
    setitimer(ITIMER_REAL, &(struct itimerval){ { 0, PERIOD_US }, { 0, PERIOD_US } }, NULL);
}

void interrupt_end(void)
{
    setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL);
}
