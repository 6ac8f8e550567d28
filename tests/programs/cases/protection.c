/* mprotect, protection keys, and code in paged memory. */
#include "tests/programs/case.h"

static void write_functions(char *code)
{
    for (uint32_t page = 0; page < SIZE / PAGE; page++) {
        unsigned char function[] = { 0xb8, 0, 0, 0, 0, 0xc3 }; /* mov $page, %eax; ret */
        memcpy(function + 1, &page, sizeof page);
        memcpy(code + page * PAGE + PAGE / 2, function, sizeof function);
    }
}

static void call_functions(char *code)
{
    for (int round = 0; round < 2; round++)
        for (uint32_t page = 0; page < SIZE / PAGE; page++)
            CHECK(((uint32_t(*)(void))(code + page * PAGE + PAGE / 2))() == page);
    expect_evicted(code, SIZE);
}

static void run_code_with(int protection)
{
    char *code = map(SIZE);
    write_functions(code);
    CHECK(mprotect(code, SIZE, protection) == 0);
    call_functions(code);
}

CASE(code_made_executable)
{
    run_code_with(PROT_READ | PROT_EXEC);
}

CASE(code_that_cannot_be_read)
{
    run_code_with(PROT_EXEC);
}

CASE(code_that_stays_writable)
{
    char *code = mmap(NULL, SIZE, RW | PROT_EXEC, ANON, -1, 0);
    write_functions(fill(code, SIZE, 1));
    call_functions(code);
}

CASE(data_cannot_be_executed)
{
    char *code = map(SIZE);
    write_functions(code);
    expect_evicted(code, SIZE);
    DIES_OF (SIGSEGV)
        call_functions(code);
}

CASE(inaccessible_pages_leave_and_return)
{
    char *p = evicted(1);
    CHECK(mprotect(p, SIZE, PROT_NONE) == 0);
    push_out();
    CHECK(!is_paged() || resident_pages(p, SIZE) == 0);
    FAILS(write(scratch_file(0), p, 1), EFAULT);
    CHECK(mprotect(p, SIZE, RW) == 0 && holds(p, SIZE, 1));
}

CASE(read_only_pages_stay_read_only)
{
    char *p = evicted(1);
    CHECK(mprotect(p, SIZE, PROT_READ) == 0 && holds(p, SIZE, 1) && holds(p, SIZE, 1));
    expect_evicted(p, SIZE);
    FAILS(read(open("/dev/zero", O_RDONLY), p + SIZE - PAGE, 1), EFAULT);
    DIES_OF (SIGSEGV)
        fill(p, PAGE, 2);
    DIES_OF (SIGSEGV)
        fill(p + SIZE - PAGE, PAGE, 2);
}

CASE(write_only_pages)
{
    char *p = fill_out(mmap(NULL, SIZE, PROT_WRITE, ANON, -1, 0), SIZE, 1);
    CHECK(mprotect(p, SIZE, PROT_READ) == 0 && holds(p, SIZE, 1));
}

CASE(each_page_has_its_own_protection)
{
    char *p = evicted(1);
    for (size_t at = 0; at < SIZE; at += 2 * PAGE)
        CHECK(mprotect(p + at, PAGE, PROT_READ) == 0);
    CHECK(holds(p, SIZE, 1) && holds(p, SIZE, 1));
    CHECK(mprotect(p, SIZE, RW) == 0 && holds(fill_out(p, SIZE, 2), SIZE, 2));
}

CASE(mprotect_errors)
{
    char *p = evicted(1);
    FAILS(mprotect(p + 1, PAGE, PROT_READ), EINVAL);
    FAILS(mprotect(p, PAGE, 0x1000), EINVAL);
    FAILS(syscall(SYS_mprotect, p, PAGE, PROT_READ | PROT_GROWSDOWN), EINVAL);
    CHECK(mprotect(p, 0, PROT_NONE) == 0 && munmap(p + HALF, PAGE) == 0);
    FAILS(mprotect(p, SIZE, PROT_READ), ENOMEM);
    CHECK(holds(p, HALF, 1));
}

CASE(protection_key)
{
    char *p = evicted(1);
    /* Without keys in the processor this is -1, which pkey_mprotect takes as none. */
    int key = pkey_alloc(0, 0);
    CHECK(pkey_mprotect(p, SIZE, RW, key) == 0 && holds(fill_out(p, SIZE, 2), SIZE, 2));
    CHECK(key < 0 || pkey_set(key, PKEY_DISABLE_ACCESS) == 0);
    push_out();
    CHECK((key < 0 || pkey_set(key, 0) == 0) && holds(p, SIZE, 2));
}

static void *flip_protection(void *p)
{
    for (int round = 0; round < 2000; round++)
        CHECK(mprotect(p, SIZE, round % 2 ? RW : RW | PROT_EXEC) == 0);
    return NULL;
}

CASE(protection_changes_while_another_thread_writes)
{
    char *p = evicted(1);
    pthread_t thread = start_thread(flip_protection, p);
    for (uint64_t seed = 2; seed < 5; seed++)
        CHECK(holds(fill(p, SIZE, seed), SIZE, seed));
    join(thread);
}
