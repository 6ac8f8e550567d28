/* Sizes, durations, shares, counts, prices, and the simulator's lists of capacities. */
#include "runtime/base/size.h"
#include "runtime/capacity/rent.h"
#include "tests/fuzz/fuzz.h"
#include "tools/sim/lists.h"

enum { PEAK_PAGES = 100000 }; /* what a percentage is a share of */

static void parse_numbers(const char *text)
{
    struct error error = { "" };
    uint64_t number, again;
    uint32_t millionths;
    struct rent_prices prices;
    if (size_parse_pages(text, &number, &error))
        fuzz_check_message(&error);
    else
        REQUIRE(!size_parse_pages(size_spell_pages(number).text, &again, &error) && again == number);
    if (duration_parse(text, &number, &error))
        fuzz_check_message(&error);
    if (count_parse(text, &number, &error))
        fuzz_check_message(&error);
    REQUIRE(percent_parse(text, &millionths, &error) || millionths <= 1000000);
    for (int simulated = 0; simulated < 2; simulated++)
        REQUIRE(rent_parse(text, simulated, &prices, &error) || (prices.fault >= 0 && prices.page >= 0));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    static struct capacities list;
    struct error error = { "" };
    char *text = fuzz_text(data, bytes);
    parse_numbers(text);
    list.count = 0;
    if (lists_add_capacities(&list, text, PEAK_PAGES, &error))
        fuzz_check_message(&error);
    for (size_t i = 0; i < list.count; i++)
        REQUIRE(list.pages[i]);
    free(text);
    return 0;
}
