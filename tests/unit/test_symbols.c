#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/stacks/elf_file.h"
#include "tools/symbols/symbols.h"

#include "tests/unit/suite.h"

enum { LIBRARY_BYTES = 0x4000 };

static char path[PATH_MAX];
static struct build_id id;

static struct symbols *with_module(const char *logged_path, struct build_id logged_id)
{
    struct symbols *symbols = symbols_create();
    symbols_add_module(symbols, &(struct log_module){ 1, logged_path, logged_id.bytes, logged_id.length });
    return symbols;
}

static void identify_library(void)
{
    const char *build = getenv("MEMTIDE_BUILD");
    snprintf(path, sizeof path, "%s/tests/stacks/first.so", build ? build : "build");
    struct elf_file file;
    ck_assert_int_eq(elf_file_open(&file, path), 0);
    id = elf_file_build_id(&file);
    elf_file_close(&file);
}

static unsigned count_named(struct symbols *symbols)
{
    unsigned named = 0;
    const struct symbol *chain;
    for (uint64_t offset = 0; offset < LIBRARY_BYTES; offset++) {
        symbols_resolve(symbols, (struct log_frame){ 1, offset }, &chain);
        named += chain[0].named;
    }
    return named;
}

static void assert_line_holds(const struct symbol *symbol, const char *text)
{
    FILE *source = fopen(strstr(symbol->file, "tests/stacks/"), "r");
    ck_assert_ptr_nonnull(source);
    char line[256] = "";
    for (uint32_t number = 0; number < symbol->line; number++)
        ck_assert_ptr_nonnull(fgets(line, sizeof line, source));
    fclose(source);
    ck_assert_msg(strstr(line, text), "%s:%u is %s", symbol->file, symbol->line, line);
}

START_TEST(an_inlined_call_gives_both_functions_with_their_lines)
{
    struct symbols *symbols = with_module(path, id);
    unsigned inlined = 0;
    for (uint64_t offset = 0; offset < LIBRARY_BYTES; offset++) {
        const struct symbol *chain;
        uint32_t count = symbols_resolve(symbols, (struct log_frame){ 1, offset }, &chain);
        if (strcmp(chain[0].function, "sweep") != 0)
            continue;
        inlined++;
        ck_assert_uint_eq(count, 2);
        ck_assert(chain[0].inlined && !chain[1].inlined);
        ck_assert_str_eq(basename(chain[0].file), "sites.h");
        ck_assert_str_eq(chain[1].function, "thrash_first");
        ck_assert_str_eq(chain[1].module, "first.so");
        assert_line_holds(&chain[1], "sweep(heap);");
    }
    ck_assert_uint_gt(inlined, 0);
    ck_assert_ptr_null(symbols_module_problem(symbols, 1));
    symbols_destroy(symbols);
}
END_TEST

START_TEST(another_build_id_gives_no_name)
{
    struct build_id other = id;
    other.bytes[other.length - 1] ^= 1;
    struct symbols *symbols = with_module(path, other);
    ck_assert_uint_eq(count_named(symbols), 0);
    ck_assert_str_eq(symbols_module_problem(symbols, 1), "has been rebuilt since the run");
    symbols_destroy(symbols);
}
END_TEST

START_TEST(a_path_that_is_no_module_gives_offsets)
{
    static const char *const cases[][3] = {
        { "/nowhere/gone.so", "gone.so+0x1100", "no longer exists" },
        { "[vdso]", "[vdso]+0x1100", "is the kernel's and has no file" },
        { "/dev/null", "null+0x1100", "cannot be read" },
        { "tests/stacks/sites.h", "sites.h+0x1100", "cannot be read" },
    };
    struct symbols *symbols = with_module(cases[_i][0], id);
    const struct symbol *chain;
    ck_assert_uint_eq(symbols_resolve(symbols, (struct log_frame){ 1, 0x1100 }, &chain), 1);
    ck_assert_str_eq(chain[0].function, cases[_i][1]);
    ck_assert(!chain[0].named && !chain[0].file);
    ck_assert_str_eq(symbols_module_problem(symbols, 1), cases[_i][2]);
    symbols_destroy(symbols);
}
END_TEST

START_TEST(an_address_outside_any_module_stays_an_address)
{
    struct symbols *symbols = with_module(path, id);
    const struct symbol *chain;
    ck_assert_uint_eq(symbols_resolve(symbols, (struct log_frame){ 0, 0x1100 }, &chain), 1);
    ck_assert_str_eq(chain[0].function, "0x1100");
    symbols_destroy(symbols);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_checked_fixture(tests, identify_library, NULL);
    tcase_add_test(tests, an_inlined_call_gives_both_functions_with_their_lines);
    tcase_add_test(tests, another_build_id_gives_no_name);
    tcase_add_loop_test(tests, a_path_that_is_no_module_gives_offsets, 0, 4);
    tcase_add_test(tests, an_address_outside_any_module_stays_an_address);
}
