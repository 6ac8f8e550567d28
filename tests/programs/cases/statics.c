/* Static data of the program and of the libraries that it opens, and thread-local data. */
#include <dlfcn.h>

#include "tests/programs/case.h"

#define WORDS (2 * SIZE / sizeof(uint64_t))

static _Alignas(4096) char zeroed[SIZE];
static volatile uint64_t initialised[WORDS] = { [0] = 1, [WORDS / 2] = 2, [WORDS - 1] = 3 };
static char early[SIZE];

__attribute__((constructor)) static void fill_before_main(void)
{
    fill(early, 16 * PAGE, 7);
}

static void check_initial_words(const volatile uint64_t *words)
{
    for (size_t i = 0; i < WORDS; i++)
        CHECK(words[i] == (i == 0 ? 1U : i == WORDS / 2 ? 2U : i == WORDS - 1 ? 3U : 0U));
}

CASE(zeroed_array)
{
    CHECK(holds(zeroed, SIZE, 0) && holds(fill_out(zeroed, SIZE, 1), SIZE, 1));
}

CASE(initialised_array)
{
    check_initial_words(initialised);
    expect_evicted((void *)initialised, sizeof initialised);
    CHECK(holds(fill_out((void *)initialised, SIZE, 1), SIZE, 1));
}

CASE(written_by_a_constructor)
{
    push_out();
    expect_evicted(early, 16 * PAGE);
    CHECK(holds(early, 16 * PAGE, 7));
}

CASE(static_array_across_fork)
{
    fill_out(zeroed, SIZE, 1);
    IN_CHILD () {
        CHECK(holds(zeroed, SIZE, 1));
        fill_out(zeroed, SIZE, 2);
    }
    CHECK(holds(zeroed, SIZE, 1));
}

CASE(static_array_dropped_and_protected)
{
    fill_out(zeroed, SIZE, 1);
    CHECK(madvise(zeroed, HALF, MADV_DONTNEED) == 0 && mprotect(zeroed, SIZE, PROT_READ) == 0);
    CHECK(holds(zeroed, HALF, 0) && holds(zeroed + HALF, HALF, seed_at(1, HALF)));
}

static void *open_library(void)
{
    void *library = dlopen(helper("libarrays.so"), RTLD_NOW);
    CHECK(library);
    return library;
}

CASE(arrays_of_an_opened_library)
{
    void *library = open_library();
    check_initial_words(dlsym(library, "library_initialised"));
    expect_evicted(dlsym(library, "library_initialised"), 2 * SIZE);
    CHECK(holds(fill_out(dlsym(library, "library_zeroed"), SIZE, 1), SIZE, 1));
    CHECK(**(int **)dlsym(library, "library_relocated") == 42);
}

CASE(reopened_library_starts_afresh)
{
    for (uint64_t round = 1; round <= 2; round++) {
        void *library = open_library();
        char *array = dlsym(library, "library_zeroed");
        CHECK(holds(array, SIZE, 0));
        fill_out(array, SIZE, round);
        CHECK(dlclose(library) == 0);
    }
}

CASE(address_of_a_closed_library_is_reused)
{
    void *library = open_library();
    char *array = fill_out(dlsym(library, "library_zeroed"), SIZE, 1);
    CHECK(dlclose(library) == 0);
    CHECK(mmap(array, SIZE, RW, MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == array);
    CHECK(holds(array, SIZE, 0));
    fill(array, SIZE, 2);
    push_out();
    CHECK(holds(array, SIZE, 2));
}

/* A second namespace has a second libc, whose calls must not damage what the first one mapped. */
CASE(library_in_its_own_namespace)
{
    char *p = evicted(1);
    void *library = dlmopen(LM_ID_NEWLM, helper("libarrays.so"), RTLD_NOW);
    CHECK(library);
    char *block = fill(((void *(*)(size_t))dlsym(library, "library_allocate"))(SIZE), SIZE, 2);
    char *array = fill(dlsym(library, "library_zeroed"), SIZE, 3);
    CHECK(holds(p, SIZE, 1) && holds(block, SIZE, 2) && holds(array, SIZE, 3));
}

static void *use_thread_local_array(void *library)
{
    char *array = ((char *(*)(void))dlsym(library, "library_thread_local"))();
    CHECK(holds(array, SIZE, 0) && holds(fill_out(array, SIZE, 1), SIZE, 1));
    return NULL;
}

CASE(thread_local_array_of_a_library)
{
    void *library = open_library();
    use_thread_local_array(library);
    join(start_thread(use_thread_local_array, library));
}
