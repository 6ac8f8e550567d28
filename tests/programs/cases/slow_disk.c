/* Direct reads from a block device that outlast an eviction. Only for a guest of scripts/guest.py. */
#include <linux/aio_abi.h>

#include "tests/programs/case.h"

#define BYTES (16 * PAGE)
enum { LONGEST_QUEUE = 64 };

static aio_context_t context;

static void submit(int disk, char *to, size_t bytes, long at)
{
    struct iocb request = {
        .aio_fildes = (uint32_t)disk, .aio_buf = (uintptr_t)to, .aio_nbytes = bytes, .aio_offset = at
    };
    CHECK(syscall(SYS_io_submit, context, 1L, (struct iocb *[]){ &request }) == 1);
}

/* False if the read ended before the eviction did, and so proves nothing. */
static bool outlasts_eviction(int disk, long queued, int key, int later_protection)
{
    struct io_event events[LONGEST_QUEUE + 1];
    char *to = map(BYTES), *other = mmap(NULL, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(pkey_mprotect(to, BYTES, RW, key) == 0);
    for (long i = 1; i <= queued; i++)
        submit(disk, other, PAGE, i << 20);
    submit(disk, fill(to, BYTES, 1), BYTES, 0);
    CHECK(mprotect(to, BYTES, later_protection) == 0);
    push_out();
    long early = syscall(SYS_io_getevents, context, 0L, queued + 1, events, &(struct timespec){ 0 });
    long late = queued + 1 - early;
    CHECK(!late || syscall(SYS_io_getevents, context, late, late, events + early, NULL) == late);
    for (long i = 0; i <= queued; i++)
        CHECK(events[i].res > 0);
    push_out();
    CHECK(holds(to, BYTES, 0));
    return late && events[queued].res == BYTES;
}

static void check_slow_read(int key, int later_protection)
{
    const char *name = getenv("SLOW_DISK");
    NEEDS(name, "the slow disk of a guest");
    int disk = open(name, O_RDONLY | O_DIRECT);
    CHECK(disk >= 0 && syscall(SYS_io_setup, LONGEST_QUEUE + 1, &context) == 0);
    for (long queued = 4; !outlasts_eviction(disk, queued, key, later_protection); queued *= 2)
        CHECK(queued < LONGEST_QUEUE);
}

static int new_key(void)
{
    int key = pkey_alloc(0, 0);
    NEEDS(key > 0, "protection keys");
    return key;
}

CASE(plain)
{
    check_slow_read(-1, RW);
}

CASE(with_a_protection_key)
{
    check_slow_read(new_key(), RW);
}

CASE(made_read_only)
{
    check_slow_read(-1, PROT_READ);
}

CASE(with_a_protection_key_made_read_only)
{
    check_slow_read(new_key(), PROT_READ);
}
