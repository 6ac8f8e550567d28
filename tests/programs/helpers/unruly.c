/* unruly ADDRESS CASE [PID]: joins a run as a pager would, does one thing that no pager should, and prints
 * what came of it. PID is a bystander that the test has started. It is not itself paged. */
#include <errno.h>
#include <fcntl.h>
#include <linux/sched.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/common/channel.h"

#define MUST(condition) ((condition) ? (void)0 : (perror(#condition), exit(1)))

enum { PATIENCE_MS = 10000 };

static struct run_address address;
static pid_t bystander;
static int run, files[WELCOME_DESCRIPTORS];
static struct member_area *area;

/* With -EPIPE as its status if the supervisor hangs up, and -ETIMEDOUT if it is silent. */
static struct message ask(struct message message, int *descriptors, uint32_t count)
{
    int result = channel_send(run, &message, NULL, 0);
    while (!result && message.kind != MESSAGE_ANSWER)
        result = poll(&(struct pollfd){ .fd = run, .events = POLLIN }, 1, PATIENCE_MS) == 1
                     ? channel_receive(run, &message, descriptors, count)
                     : -ETIMEDOUT;
    return result ? (struct message){ .status = result } : message;
}

static void tell(enum message_kind kind, uint64_t first, uint64_t second, int descriptor)
{
    channel_send(run, &(struct message){ .kind = kind, .value = { first, second } }, &descriptor, 1);
}

static void print_standing(void)
{
    int status = ask((struct message){ .kind = MESSAGE_DRAIN }, NULL, 0).status;
    puts(!status ? "served" : status == -EPIPE ? "put out" : "no answer");
}

static int send_join(pid_t thread)
{
    struct message message = { .kind = MESSAGE_JOIN,
                               .value = { 0, (uint64_t)getpid(), (uint64_t)thread, PROTOCOL_VERSION } };
    struct stat facts;
    memcpy(message.secret, address.secret, sizeof message.secret);
    int status = ask(message, files, WELCOME_DESCRIPTORS).status;
    if (status)
        return status;
    MUST(!fstat(files[WELCOME_MEMBER], &facts));
    area = mmap(NULL, (size_t)facts.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, files[WELCOME_MEMBER], 0);
    MUST(area != MAP_FAILED);
    return 0;
}

static int join(pid_t thread)
{
    MUST((run = channel_connect(address.name)) >= 0);
    return send_join(thread);
}

static void publish(struct member_report report)
{
    area->reports[(area->published + 1) & 1] = report;
    area->published++;
    tell(MESSAGE_WAKE, 0, 0, -1);
}

static void cut_memory_short(void)
{
    int cut = 0;
    for (int i = 0; i < WELCOME_DESCRIPTORS; i++)
        cut += i != WELCOME_STORE && !ftruncate(files[i], 0);
    printf("%d cut, ", cut);
    print_standing();
}

static void write_settings(void)
{
    char *page = mmap(NULL, PAGE_BYTES, PROT_READ, MAP_SHARED, files[WELCOME_RUN], 0);
    MUST(page != MAP_FAILED && memmem(page, PAGE_BYTES, "libmemtide", strlen("libmemtide")));
    bool writable = !mprotect(page, PAGE_BYTES, PROT_READ | PROT_WRITE) ||
                    mmap(NULL, PAGE_BYTES, PROT_WRITE, MAP_SHARED, files[WELCOME_RUN], 0) != MAP_FAILED ||
                    pwrite(files[WELCOME_RUN], "", 1, PAGE_BYTES - 1) == 1;
    puts(writable ? "writable" : "read-only");
}

static void rewind_ring(void)
{
    area->drained_events = UINT64_MAX / 2;
    publish((struct member_report){ .events = UINT64_MAX / 2 });
    ask((struct message){ .kind = MESSAGE_DRAIN }, NULL, 0);
    area->drained_events = 0;
    print_standing();
}

static void log_unknown_events(void)
{
    const uint8_t kinds[] = { 0, EVENT_CAPACITY, EVENT_KINDS, UINT8_MAX };
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        area->ring[i] = (struct event){ .kind = kinds[i], .value = 12345 };
    publish((struct member_report){ .events = COUNT_OF(kinds) });
    print_standing();
}

/* Reports faults fast enough to earn the idle class, and then none. On a busy machine, a process in that
 * class may not get to look at itself before it is brought back. */
static void watch_class(pid_t thread, int most_naps)
{
    enum { NAP_US = 1000, FAULTS_A_NAP = 1000, NAPS_TO_RETURN = 10000 };
    struct member_report report = { 0 };
    bool moved = false;
    for (int naps = 0; naps < most_naps && !(moved = sched_getscheduler(thread) == SCHED_IDLE); naps++) {
        report.counters.refaults += FAULTS_A_NAP;
        publish(report);
        usleep(NAP_US);
    }
    for (int naps = 0; naps < NAPS_TO_RETURN && sched_getscheduler(thread) == SCHED_IDLE; naps++)
        usleep(NAP_US);
    puts(!moved ? "untouched" : sched_getscheduler(thread) == SCHED_OTHER ? "idle and back" : "left idle");
}

static void name_thread(void)
{
    MUST(!join(bystander));
    watch_class(bystander, 1000);
}

/* As a pager that is a process of its own. The thread that it names is ignored. */
static void join_from_child(void)
{
    MUST((run = channel_connect(address.name)) >= 0);
    printf("%d ", getpid());
    fflush(stdout);
    if (fork()) {
        wait(NULL);
        return;
    }
    MUST(!send_join(bystander));
    watch_class(getpid(), 30000);
}

static void send_false_userfaultfd(void)
{
    int ends[2];
    struct uffd_msg fault = { .event = UFFD_EVENT_PAGEFAULT, .arg.pagefault.feat.ptid = (uint32_t)bystander };
    MUST(!pipe(ends) && write(ends[1], &fault, sizeof fault) == sizeof fault);
    tell(MESSAGE_GUARD, 0, 0, ends[0]);
    print_standing();
    close(run);
    usleep(500000);
}

static _Noreturn void fault_unserved(void)
{
    int uffd = (int)syscall(SYS_userfaultfd, O_NONBLOCK);
    volatile char *page = mmap(NULL, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct uffdio_register range = { .range = { (uint64_t)page, PAGE_BYTES },
                                     .mode = UFFDIO_REGISTER_MODE_MISSING };
    MUST(!ioctl(uffd, UFFDIO_API,
                &(struct uffdio_api){ .api = UFFD_API, .features = UFFD_FEATURE_THREAD_ID }));
    MUST(!ioctl(uffd, UFFDIO_REGISTER, &range));
    tell(MESSAGE_GUARD, 0, 0, uffd);
    close(run);
    _exit(*page);
}

/* In a pid namespace, a thread has the id that the bystander has outside. */
static void fault_under_false_id(void)
{
    MUST(!unshare(CLONE_NEWPID));
    if (!fork()) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        close(run);
        pause();
    }
    struct clone_args arguments = { .exit_signal = SIGCHLD,
                                    .set_tid = (uint64_t)&bystander,
                                    .set_tid_size = 1 };
    long child = syscall(SYS_clone3, &arguments, sizeof arguments);
    MUST(child >= 0);
    if (!child)
        fault_unserved();
    close(run);
    sleep(PATIENCE_MS / 1000);
}

static void name_child(void)
{
    uint64_t number = ask((struct message){ .kind = MESSAGE_FORK }, NULL, 0).value[0];
    tell(MESSAGE_FORKED, number, (uint64_t)bystander, -1);
    tell(MESSAGE_FORKED, number, (uint64_t)-EAGAIN, -1);
    print_standing();
}

static void send_stray_descriptor(void)
{
    tell(MESSAGE_WAKE, 0, 0, STDIN_FILENO);
    print_standing();
}

static void announce_end(void)
{
    ask((struct message){ .kind = MESSAGE_EXITING }, NULL, 0);
    print_standing();
}

static void join_often(void)
{
    int count = 1;
    while (count < 20 && !join(getpid()))
        count++;
    printf("%d joined\n", count);
}

static void fork_for_ever(void)
{
    enum { MOST = 20000 };
    for (int i = 0; i < MOST && !ask((struct message){ .kind = MESSAGE_FORK }, NULL, 0).status; i++) {
    }
    print_standing();
}

static int open_store(void)
{
    int store = -1;
    MUST(!ask((struct message){ .kind = MESSAGE_STORE_LINE }, &store, 1).status);
    return store;
}

static bool send_call(int store, uint32_t verb, uint64_t slot, uint32_t count, uint32_t sent_pages)
{
    static struct {
        struct store_call call;
        char pages[STORE_LINE_PAGES * PAGE_BYTES];
    } packet;
    packet.call = (struct store_call){ .verb = verb, .count = count, .slot = slot };
    return send(store, &packet, sizeof packet.call + sent_pages * PAGE_BYTES, MSG_NOSIGNAL | MSG_DONTWAIT) >
           0;
}

static void print_call(int store, uint32_t verb, uint64_t slot, uint32_t count, uint32_t sent_pages)
{
    struct store_call answer;
    send_call(store, verb, slot, count, sent_pages);
    if (poll(&(struct pollfd){ .fd = store, .events = POLLIN }, 1, PATIENCE_MS) != 1)
        printf("stuck ");
    else
        printf("%s ", read(store, &answer, sizeof answer) == sizeof answer ? "answered" : "refused");
}

static uint64_t claim_slot(void)
{
    return (uint64_t)ask((struct message){ .kind = MESSAGE_CLAIM }, NULL, 0).extents[0] * EXTENT_SLOTS;
}

static void call_store_wrongly(void)
{
    uint64_t slot = claim_slot();
    print_call(open_store(), STORE_WRITE, slot, 1, 1);
    print_call(open_store(), STORE_WRITE, slot, 2, 1);
    print_call(open_store(), STORE_WRITE, slot + (1 << 20), 1, 1);
    print_call(open_store(), STORE_WRITE + 1, slot, 1, 0);
    int first = open_store();
    print_call(open_store(), STORE_READ, slot, 1, 0);
    print_call(first, STORE_READ, slot, 1, 0);
}

static void leave_answers_unread(void)
{
    uint64_t slot = claim_slot();
    int store = open_store();
    print_call(store, STORE_WRITE, slot, STORE_LINE_PAGES, STORE_LINE_PAGES);
    for (int i = 0; i < 100; i++)
        send_call(store, STORE_READ, slot, STORE_LINE_PAGES, 0);
    usleep(200000);
    MUST(!join(getpid()));
    print_call(open_store(), STORE_READ, slot, 1, 0);
}

/* The list of drivers is the kernel's own, which everyone may read. */
static void print_modes(void)
{
    struct stat facts;
    unsigned modes = 0;
    MUST((fcntl(files[WELCOME_DRIVERS], F_GETFL) & O_ACCMODE) == O_RDONLY);
    for (int i = 0; i < WELCOME_DESCRIPTORS; i++)
        if (i != WELCOME_DRIVERS && !fstat(files[i], &facts) && S_ISREG(facts.st_mode))
            modes |= facts.st_mode & 0777;
    printf("%o\n", modes);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*act)(void);
    } cases[] = {
#define CASE(name) { #name, name }
        CASE(cut_memory_short),
        CASE(write_settings),
        CASE(rewind_ring),
        CASE(log_unknown_events),
        CASE(name_thread),
        CASE(join_from_child),
        CASE(send_false_userfaultfd),
        CASE(fault_under_false_id),
        CASE(name_child),
        CASE(send_stray_descriptor),
        CASE(announce_end),
        CASE(join_often),
        CASE(fork_for_ever),
        CASE(call_store_wrongly),
        CASE(leave_answers_unread),
        CASE(print_modes),
    };
    MUST(argc >= 3 && strlen(argv[1]) + 1 == sizeof address);
    memcpy(&address, argv[1], sizeof address);
    bystander = argc > 3 ? (pid_t)strtol(argv[3], NULL, 10) : 0;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (!strcmp(argv[2], cases[i].name)) {
            MUST(cases[i].act == join_from_child || !join(getpid()));
            cases[i].act();
            return 0;
        }
    return 2;
}
