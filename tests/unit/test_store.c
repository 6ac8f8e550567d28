/* The contract of store.h, which every kind of store must meet. */
#include <fcntl.h>
#include <memtide/store.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/common/units.h"
#include "runtime/store/folder.h"
#include "runtime/store/store.h"
#include "tests/unit/suite.h"

#define MIB ((uint64_t)1 << 20)

/* Plug-ins that were built for version 1 rely on these places. */
#define KEEPS(type, member, offset)                                                                          \
    _Static_assert(offsetof(struct type, member) == (offset), #member " has moved")
KEEPS(memtide_store, name, 8);
KEEPS(memtide_store, open, 16);
KEEPS(memtide_store, write, 24);
KEEPS(memtide_store, read, 32);
KEEPS(memtide_store, close, 40);
KEEPS(memtide_store, discard, 48);
KEEPS(memtide_store, slots, 56);
KEEPS(memtide_store, usage, 64);
KEEPS(memtide_store, descriptor, 72);
KEEPS(memtide_store_config, flags, 4);
KEEPS(memtide_store_config, argument, 8);
KEEPS(memtide_store_config, max_slots, 16);
KEEPS(memtide_store_usage, own_bytes, 8);

enum kind { KIND_FILE, KIND_DIRECT, KIND_RAM, KIND_LZ4, KIND_ZSTD, KIND_NBD, KIND_PLUG_IN, KINDS };
enum { RUN_PAGES = 16, MODEL_SLOTS = 600 };

static _Alignas(PAGE_BYTES) unsigned char written[RUN_PAGES * PAGE_BYTES], found[RUN_PAGES * PAGE_BYTES];
static struct error error;
static pid_t server;
static char folder[] = "/tmp/memtide-test-XXXXXX", socket_path[64], pid_path[64];

static uint64_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return *state >> 33;
}

/* Noise up to a length that the seed chooses, so that pages compress to every size, or not at all. */
static void fill_page(unsigned char *page, uint64_t seed)
{
    uint64_t noise_bytes = seed % 5 ? next_random(&seed) % PAGE_BYTES : PAGE_BYTES;
    memset(page, seed % 2 ? 0 : 0xff, PAGE_BYTES);
    for (uint64_t i = 0; i < noise_bytes; i++)
        page[i] = (unsigned char)next_random(&seed);
}

static void start_server(void)
{
    ck_assert(server ? !mkdir(folder, 0700) : mkdtemp(folder) != NULL);
    snprintf(socket_path, sizeof socket_path, "%s/socket", folder);
    snprintf(pid_path, sizeof pid_path, "%s/pid", folder);
    server = fork();
    if (!server) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execlp("nbdkit", "nbdkit", "-f", "-U", socket_path, "-P", pid_path, "memory", "64M", NULL);
        _exit(EXIT_NOT_FOUND);
    }
    for (; access(pid_path, F_OK); usleep(1000))
        ck_assert_msg(!waitpid(server, NULL, WNOHANG), "nbdkit did not start; run 'make deps'");
}

static void stop_server(void)
{
    if (!server)
        return;
    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
    unlink(socket_path);
    unlink(pid_path);
    rmdir(folder);
}

static struct store *open_kind(int kind, uint64_t limit_bytes)
{
    static const char *const plain[] = { "file", "direct", "ram", "lz4", "zstd" };
    const char *build = getenv("MEMTIDE_BUILD");
    char text[4096];
    if (kind == KIND_NBD) {
        start_server();
        snprintf(text, sizeof text, "nbd+unix:///?socket=%s", socket_path);
    } else if (kind == KIND_PLUG_IN) {
        snprintf(text, sizeof text, "%s/examples/trim_store.so", build ? build : "build");
    } else {
        snprintf(text, sizeof text, "%s", plain[kind]);
    }
    struct store *store = store_open(&(struct store_options){ text, limit_bytes, true }, &error);
    ck_assert_msg(store, "%s", error.text);
    return store;
}

static bool put(struct store *store, uint64_t slot, uint32_t count, uint64_t seed)
{
    for (uint32_t i = 0; i < count; i++)
        fill_page(written + i * PAGE_BYTES, seed + i);
    return !store_write(store, slot, written, count, &error);
}

static bool holds(struct store *store, uint64_t slot, uint32_t count, uint64_t seed)
{
    for (uint32_t i = 0; i < count; i++)
        fill_page(written + i * PAGE_BYTES, seed + i);
    return !store_read(store, slot, found, count, &error) && !memcmp(written, found, count * PAGE_BYTES);
}

static uint64_t room_bytes(const struct store *store)
{
    struct store_usage usage;
    struct stat facts;
    if (store_usage(store, &usage))
        return usage.own_bytes;
    ck_assert(!fstat(store_descriptor(store), &facts));
    return (uint64_t)facts.st_blocks * S_BLKSIZE;
}

START_TEST(runs_of_pages_come_back_whole_and_in_part)
{
    struct store *store = open_kind(_i, SIZE_UNLIMITED);
    ck_assert(put(store, 0, RUN_PAGES, 100) && put(store, 9000, RUN_PAGES, 200));
    ck_assert(holds(store, 0, RUN_PAGES, 100) && holds(store, 9003, 5, 203));
    ck_assert(put(store, 4, 1, 7));
    ck_assert(holds(store, 0, 4, 100) && holds(store, 4, 1, 7) && holds(store, 5, 11, 105));
    store_close(store);
}

START_TEST(random_calls_agree_with_a_model)
{
    struct store *store = open_kind(_i, SIZE_UNLIMITED);
    uint64_t seeds[MODEL_SLOTS] = { 0 }, random = 1, held_pages = 0;
    for (uint64_t step = 1; step <= 1500; step++) {
        uint32_t count = 1 + (uint32_t)next_random(&random) % 4;
        uint64_t slot = next_random(&random) % (MODEL_SLOTS - count), choice = next_random(&random) % 5;
        if (choice < 2)
            ck_assert(put(store, slot, count, step * RUN_PAGES));
        else if (choice == 2)
            store_discard(store, slot, count);
        else if (seeds[slot])
            ck_assert(holds(store, slot, 1, seeds[slot]));
        for (uint32_t i = 0; choice <= 2 && i < count; i++)
            seeds[slot + i] = choice == 2 ? 0 : step * RUN_PAGES + i;
    }
    for (uint64_t slot = 0; slot < MODEL_SLOTS; slot++) {
        ck_assert(!seeds[slot] || holds(store, slot, 1, seeds[slot]));
        held_pages += seeds[slot] != 0;
    }
    struct store_usage usage;
    ck_assert_int_eq(store_usage(store, &usage), store_descriptor(store) < 0);
    ck_assert(store_descriptor(store) >= 0 || usage.data_bytes == held_pages * PAGE_BYTES);
    store_close(store);
}

START_TEST(a_discard_gives_the_room_back)
{
    enum { SLOTS = 16 * STORE_GRAIN_SLOTS };
    struct store *store = open_kind(_i, SIZE_UNLIMITED);
    ck_assert(put(store, SLOTS, RUN_PAGES, 1));
    for (uint64_t slot = 0; slot < SLOTS; slot += RUN_PAGES)
        ck_assert(!store_write(store, slot, written, RUN_PAGES, &error));
    ck_assert_uint_gt(room_bytes(store), 6 * MIB);
    store_discard(store, 0, SLOTS);
    store_discard(store, 2 * SLOTS, STORE_GRAIN_SLOTS);
    ck_assert_uint_lt(room_bytes(store), MIB / 2);
    ck_assert(holds(store, SLOTS, RUN_PAGES, 1));
    store_close(store);
}

START_TEST(a_limit_is_rounded_down_and_enforced)
{
    struct store *store = open_kind(_i, 2 * MIB + MIB / 2);
    ck_assert_uint_eq(store_slots(store), 512);
    ck_assert(put(store, 510, 2, 1));
    ck_assert(!put(store, 511, 2, 9) && !put(store, UINT64_MAX, 2, 9));
    ck_assert_ptr_nonnull(strstr(error.text, "--store-limit"));
    ck_assert(holds(store, 510, 2, 1));
    store_close(store);
}

START_TEST(a_forked_child_goes_on_after_the_parent_has_closed)
{
    struct store *store = open_kind(_i, SIZE_UNLIMITED);
    int ends[2], status;
    char nothing;
    ck_assert(!pipe(ends));
    pid_t child = fork();
    if (!child) {
        close(ends[1]);
        _exit(read(ends[0], &nothing, 1) || !put(store, 3, RUN_PAGES, 5) || !holds(store, 3, RUN_PAGES, 5));
    }
    store_close(store);
    close(ends[1]);
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
}

START_TEST(a_descriptor_is_the_same_private_file)
{
    struct store *store = open_kind(_i, SIZE_UNLIMITED);
    int file = store_descriptor(store);
    struct stat facts;
    ck_assert(put(store, 7, 1, 5));
    ck_assert_int_eq(pread(file, found, PAGE_BYTES, 7 * PAGE_BYTES), PAGE_BYTES);
    ck_assert_mem_eq(found, written, PAGE_BYTES);
    ck_assert(!fstat(file, &facts) && !facts.st_nlink);
    ck_assert(_i == KIND_RAM || (facts.st_mode & ACCESSPERMS) == 0600);
    ck_assert(fcntl(file, F_GETFD) & FD_CLOEXEC);
    store_close(store);
}

START_TEST(only_direct_stays_out_of_the_page_cache)
{
    struct store *store = open_kind(_i, SIZE_UNLIMITED);
    unsigned char cached;
    ck_assert(put(store, 0, 1, 5) && holds(store, 0, 1, 5));
    void *view = mmap(NULL, PAGE_BYTES, PROT_READ, MAP_SHARED, store_descriptor(store), 0);
    ck_assert(!mincore(view, PAGE_BYTES, &cached));
    ck_assert_int_eq(cached & 1, _i != KIND_DIRECT);
    store_close(store);
}

/* Without the mappings that core dumps leave out, which are ASan's shadow. */
static uint64_t resident_bytes(void)
{
    uint64_t total_kib = 0, last_kib = 0;
    FILE *mappings = fopen("/proc/self/smaps", "re");
    ck_assert(mappings);
    for (char line[512]; fgets(line, sizeof line, mappings);)
        if (!strncmp(line, "Anonymous:", strlen("Anonymous:")))
            last_kib = strtoull(line + strlen("Anonymous:"), NULL, 10);
        else if (!strncmp(line, "VmFlags:", strlen("VmFlags:")) && !strstr(line, " dd"))
            total_kib += last_kib;
    fclose(mappings);
    return total_kib << 10;
}

START_TEST(the_kernel_agrees_with_a_compressed_size)
{
    struct store *store = open_kind(_i, SIZE_UNLIMITED);
    ck_assert(put(store, 0, RUN_PAGES, 1));
    /* Newer ASans give each call a fresh frame from a ring of some MiB, so go round that first. */
    for (uint64_t pages = 0; pages < 64 * MIB / PAGE_BYTES; pages += RUN_PAGES)
        ck_assert(!store_write(store, 0, written, RUN_PAGES, &error));
    uint64_t before_bytes = resident_bytes();
    for (uint64_t slot = 0; slot < 64 * MIB / PAGE_BYTES; slot += RUN_PAGES)
        ck_assert(!store_write(store, slot, written, RUN_PAGES, &error));
    ck_assert_uint_lt(room_bytes(store), 48 * MIB);
    ck_assert_int_lt(llabs((long long)(resident_bytes() - before_bytes - room_bytes(store))), 2 * MIB);
    store_discard(store, 0, 64 * MIB / PAGE_BYTES);
    ck_assert_uint_lt(resident_bytes(), before_bytes + 2 * MIB);
    store_close(store);
}

START_TEST(writes_give_up_on_a_server_that_is_away_and_go_on_when_it_is_back)
{
    setenv("MEMTIDE_NBD_TIMEOUT", "1s", 1);
    struct store *store = open_kind(KIND_NBD, SIZE_UNLIMITED);
    stop_server();
    ck_assert(!put(store, 0, 1, 5));
    ck_assert_ptr_nonnull(strstr(error.text, "gave up on the server after 1 s"));
    start_server();
    while (!put(store, 0, 1, 5))
        usleep(10000);
    ck_assert(holds(store, 0, 1, 5));
    store_close(store);
}

START_TEST(the_default_folder_is_not_in_memory)
{
    ck_assert(folder_is_in_memory("/dev/shm"));
    setenv("TMPDIR", "/dev/shm", 1);
    ck_assert(!folder_is_in_memory(folder_default()));
    setenv("TMPDIR", "/no/such/folder", 1);
    ck_assert_str_ne(folder_default(), "/no/such/folder");
    setenv("TMPDIR", "/var/tmp/.", 1);
    ck_assert_str_eq(folder_default(), "/var/tmp/.");
}

START_TEST(a_limit_on_file_size_limits_the_store)
{
    ck_assert(!setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 3 * MIB, 3 * MIB }));
    struct store *store = open_kind(_i, SIZE_UNLIMITED);
    ck_assert_uint_eq(store_slots(store), 768);
    store_close(store);
}

void suite_fill(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, stop_server);
    tcase_add_loop_test(tests, runs_of_pages_come_back_whole_and_in_part, 0, KINDS);
    tcase_add_loop_test(tests, random_calls_agree_with_a_model, 0, KINDS);
    tcase_add_loop_test(tests, a_discard_gives_the_room_back, 0, KINDS);
    tcase_add_loop_test(tests, a_limit_is_rounded_down_and_enforced, 0, KINDS);
    tcase_add_loop_test(tests, a_forked_child_goes_on_after_the_parent_has_closed, 0, KINDS);
    tcase_add_loop_test(tests, a_descriptor_is_the_same_private_file, KIND_FILE, KIND_RAM + 1);
    tcase_add_loop_test(tests, only_direct_stays_out_of_the_page_cache, KIND_FILE, KIND_DIRECT + 1);
    tcase_add_loop_test(tests, the_kernel_agrees_with_a_compressed_size, KIND_LZ4, KIND_ZSTD + 1);
    tcase_add_loop_test(tests, a_limit_on_file_size_limits_the_store, KIND_FILE, KIND_RAM + 1);
    tcase_add_test(tests, writes_give_up_on_a_server_that_is_away_and_go_on_when_it_is_back);
    tcase_add_test(tests, the_default_folder_is_not_in_memory);
}
