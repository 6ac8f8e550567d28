/* Pages that the kernel holds for a transfer at the moment when they are due to leave. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/uio.h>

#include "tests/programs/held_read.h"

static void check_read_in_flight(int key, int later_protection)
{
    struct held_read transfer = held_read_new();
    char *to = map(HELD_BYTES);
    CHECK(pkey_mprotect(to, HELD_BYTES, RW, key) == 0);
    held_read_start(&transfer, fill(to, HELD_BYTES, 1));
    CHECK(mprotect(to, HELD_BYTES, later_protection) == 0);
    push_out();
    held_read_finish(&transfer);
    expect_gone_soon(to, HELD_BYTES);
    CHECK(mprotect(to, HELD_BYTES, RW) == 0 && holds(to, HELD_BYTES, HELD_SEED));
}

CASE(read_in_flight)
{
    check_read_in_flight(-1, RW);
}

CASE(read_in_flight_with_a_protection_key)
{
    /* Without keys in the processor this is -1, which pkey_mprotect takes as none. */
    check_read_in_flight(pkey_alloc(0, 0), RW);
}

CASE(read_in_flight_made_read_only)
{
    check_read_in_flight(-1, PROT_READ);
}

CASE(read_in_flight_made_inaccessible)
{
    check_read_in_flight(-1, PROT_NONE);
}

static struct gate lend_to_pipe(char *p)
{
    struct gate pipe = gate_new();
    CHECK(vmsplice(pipe.ends[1], &(struct iovec){ p, HELD_BYTES }, 1, 0) == HELD_BYTES);
    return pipe;
}

/* MADV_PAGEOUT stands for a kernel that is short of memory. */
static void release_and_reclaim(struct gate pipe, char *p)
{
    CHECK(close(pipe.ends[0]) == 0 && close(pipe.ends[1]) == 0);
    CHECK(madvise(p, HELD_BYTES, MADV_PAGEOUT) == 0);
}

static char *read_only_and_lent(struct gate *pipe)
{
    char *p = fill(map(HELD_BYTES), HELD_BYTES, 1);
    CHECK(mprotect(p, HELD_BYTES, PROT_READ) == 0);
    *pipe = lend_to_pipe(p);
    push_out();
    return p;
}

CASE(read_only_source_is_reclaimed_after_a_transfer)
{
    struct gate pipe;
    char *p = read_only_and_lent(&pipe);
    release_and_reclaim(pipe, p);
    IN_CHILD ()
        CHECK(holds(p, HELD_BYTES, 1));
    CHECK(holds(p, HELD_BYTES, 1));
    expect_gone_soon(p, HELD_BYTES);
    CHECK(holds(p, HELD_BYTES, 1));
}

CASE(read_only_source_moves_and_becomes_writable)
{
    struct gate pipe;
    char *p = read_only_and_lent(&pipe), *target = vacancy(HELD_BYTES);
    CHECK(mremap(p, HELD_BYTES, HELD_BYTES, MREMAP_MAYMOVE | MREMAP_FIXED, target) == target);
    CHECK(mprotect(target, HELD_BYTES, RW) == 0);
    fill(target, HELD_BYTES / 2, 2);
    release_and_reclaim(pipe, target);
    expect_gone_soon(target, HELD_BYTES);
    CHECK(holds(target, HELD_BYTES / 2, 2));
    CHECK(holds(target + HELD_BYTES / 2, HELD_BYTES / 2, seed_at(1, HELD_BYTES / 2)));
}

CASE(read_only_pages_shared_with_a_child_leave)
{
    char *p = fill(map(4 * PAGE), 4 * PAGE, 1);
    CHECK(mprotect(p, 4 * PAGE, PROT_READ) == 0);
    IN_CHILD () {
        expect_gone_soon(p, 4 * PAGE);
        CHECK(holds(p, 4 * PAGE, 1));
    }
}

/* NFS holds the pages of a direct read as a pipe does here, by a reference that is no pin. */
CASE(network_file_system_arrives_late)
{
    static const char drivers[] = "nodev\tproc\n\text4\nnodev\tnfs4\n";
    char name[] = "/var/tmp/memtide-drivers-XXXXXX";
    enter_own_mounts();
    IN_CHILD () {
        bool are_reads_held = read_is_held(gate_new());
        CHECK(write(mkstemp(name), drivers, sizeof drivers - 1) > 0);
        CHECK(mount(name, "/proc/filesystems", "none", MS_BIND, NULL) == 0 && unlink(name) == 0);
        char *p = fill(map(HELD_BYTES), HELD_BYTES, 1);
        lend_to_pipe(p);
        push_out();
        CHECK(resident_pages(p, HELD_BYTES) == HELD_BYTES / PAGE || (is_paged_by("move") && are_reads_held));
    }
}

/* The worst timing, made certain: the filter stops the child's pager at its calls on one page. */
static struct race {
    struct held_read transfer;
    struct gate armed;
    int listener;
    _Atomic pid_t child;
    _Atomic bool advised, reclaimed;
} * race;

/* A filter that passes the gate spares the pager. */
static int stop_calls_on(const char *page)
{
#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define IF_EQUAL(value, yes, no) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (uint32_t)(value), yes, no)
    struct sock_filter filter[] = {
        LOAD(nr),
        IF_EQUAL(SYS_pread64, 0, 2),
        LOAD(args[3]),
        IF_EQUAL((uintptr_t)page, 5, 6),
        IF_EQUAL(SYS_madvise, 0, 5),
        LOAD(args[2]),
        IF_EQUAL(MADV_FREE, 0, 3),
        LOAD(args[0]),
        IF_EQUAL((uintptr_t)page, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = { sizeof filter / sizeof *filter, filter };
    return (int)call_past_gate(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
                               (long)&program, 0);
}

static void *interfere(void *unused)
{
    gate_wait(race->armed);
    for (struct seccomp_notif call = { 0 }; ioctl(race->listener, SECCOMP_IOCTL_NOTIF_RECV, &call) == 0;) {
        if (call.data.nr == SYS_madvise && !race->advised) {
            held_read_finish(&race->transfer);
            race->advised = true;
        } else if (race->advised && !race->reclaimed) {
            struct iovec page = { race->transfer.to, PAGE };
            long child = syscall(SYS_pidfd_open, race->child, 0);
            CHECK(syscall(SYS_process_madvise, child, &page, 1, MADV_PAGEOUT, 0) == PAGE);
            race->reclaimed = true;
        }
        ioctl(race->listener, SECCOMP_IOCTL_NOTIF_SEND,
              &(struct seccomp_notif_resp){ .id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE });
        call = (struct seccomp_notif){ 0 };
    }
    return unused;
}

CASE(read_ends_and_kernel_reclaims_during_the_copy)
{
    cpu_set_t one = { 0 };
    CPU_SET((size_t)sched_getcpu(), &one);
    CHECK(sched_setaffinity(0, sizeof one, &one) == 0);
    race = mmap(NULL, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    *race = (struct race){ .transfer = held_read_new(), .armed = gate_new() };
    /* Executable pages are copied on every kernel. */
    char *to = mmap(NULL, HELD_BYTES, RW | PROT_EXEC, ANON, -1, 0);
    start_thread(interfere, NULL);
    race->listener = stop_calls_on(to);
    NEEDS(race->listener >= 0, "seccomp notifications");
    gate_open(race->armed);
    IN_CHILD () {
        race->child = getpid();
        held_read_start(&race->transfer, to);
        if (!is_paged())
            held_read_finish(&race->transfer);
        expect_gone_soon(to, PAGE);
        CHECK(race->reclaimed == is_paged());
        CHECK(holds(to, HELD_BYTES, HELD_SEED));
    }
}
