/* The check that covers what the others miss: a real run, of a hidden verb that watches its own pages. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/common/run_options.h"
#include "runtime/common/units.h"
#include "tools/doctor/findings.h"
#include "tools/verb.h"

enum { TRIAL_PAGES = 1024, TRIAL_SECONDS = 20 };

static int be_patient(int argc, char **argv)
{
    (void)argc;
    (void)argv;
    enum { STRIDE = PAGE_BYTES / sizeof(uint64_t) };
    unsigned char present[TRIAL_PAGES];
    alarm(TRIAL_SECONDS);
    volatile uint64_t *words =
        mmap(NULL, TRIAL_PAGES * PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (words == MAP_FAILED)
        return fail("cannot map memory: %s", strerror(errno));
    for (uint64_t page = 0; page < TRIAL_PAGES; page++)
        words[page * STRIDE] = ~page;
    for (uint64_t page = 0; page < TRIAL_PAGES; page++)
        if (words[page * STRIDE] != ~page)
            return fail("a page came back changed");
    if (mincore((void *)words, TRIAL_PAGES * PAGE_BYTES, present))
        return fail("cannot see which pages are resident: %s", strerror(errno));
    unsigned resident = 0;
    for (size_t page = 0; page < TRIAL_PAGES; page++)
        resident += present[page] & 1u;
    return resident > TRIAL_PAGES / 2 ? fail("the pages stayed resident") : 0;
}

VERB(patient, 0, NULL, be_patient);

/* The user's variables could name a log or a control file, and the doctor writes to none. */
static _Noreturn void start_run(const char *self, int messages)
{
#define FORGET(field, name, letter, variable, argument, help) unsetenv(variable);
    RUN_OPTIONS(FORGET)
    dup2(messages, STDERR_FILENO);
    execl(self, self, "run", "--quiet", "--capacity=1M", "--store=ram", "--", self, "patient", NULL);
    _exit(fail("cannot run '%s': %s", self, strerror(errno)));
}

/* The run's status as waitpid gives it, with the first line that it printed; or -1 with errno. */
static int run_trial(struct error *said)
{
    char self[PATH_MAX] = "";
    int ends[2], status = -1;
    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0 || pipe2(ends, O_CLOEXEC | O_NONBLOCK))
        return -1;
    signal(SIGCHLD, SIG_DFL);
    pid_t child = fork();
    if (!child)
        start_run(self, ends[1]);
    if (child > 0 && waitpid(child, &status, 0) > 0 && read(ends[0], said->text, sizeof said->text - 1) > 0)
        said->text[strcspn(said->text, "\n")] = 0;
    close(ends[0]);
    close(ends[1]);
    return status;
}

void examine_trial(struct examination *examination)
{
    static const char prefix[] = "memtide: ";
    struct error said = { "" };
    if (findings_failed(examination)) {
        finding_add(examination, VERDICT_NOTE, "not tried until the failure above is mended");
        return;
    }
    int status = run_trial(&said);
    if (!status)
        finding_add(examination, VERDICT_OK,
                    "a program used 4 MiB in a capacity of 1 MiB, and every page came back");
    else if (status < 0)
        finding_add(examination, VERDICT_FAIL, "cannot start a run: %s", strerror(errno));
    else if (WIFSIGNALED(status) && !said.text[0])
        finding_add(examination, VERDICT_FAIL, "a paged program died: %s", strsignal(WTERMSIG(status)));
    else
        finding_add(examination, VERDICT_FAIL, "a run failed: %s",
                    said.text + (strncmp(said.text, prefix, strlen(prefix)) ? 0 : strlen(prefix)));
}
