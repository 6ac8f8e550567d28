/* The same bytes as a pattern, as a file of changes, and as a CSV to replay. */
#include "runtime/capacity/schedule.h"
#include "tests/fuzz/fuzz.h"

static void follow(const char *spec, bool simulated)
{
    struct error error = { "" };
    struct schedule *schedule =
        schedule_load(spec, &(struct schedule_options){ .seed = 1, .simulated = simulated }, &error);
    if (!schedule) {
        fuzz_check_message(&error);
        return;
    }
    uint64_t now = 0;
    for (int i = 0; i < 50 && now != UINT64_MAX; i++) {
        struct schedule_value value = schedule_at(schedule, now);
        REQUIRE(value.until > now);
        REQUIRE(value.capacity_pages >= schedule_least_pages(schedule));
        REQUIRE(value.capacity_pages <= schedule_most_pages(schedule) ||
                value.capacity_pages == SIZE_UNLIMITED);
        now = value.until;
    }
    schedule_destroy(schedule);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    char *text = fuzz_text(data, bytes), csv[64];
    /* A path in the text would make the fuzzer open files of this machine. */
    if (!strchr(text, '/'))
        follow(text, bytes % 2);
    free(text);
    const char *path = fuzz_file(data, bytes);
    follow(path, bytes % 2);
    snprintf(csv, sizeof csv, "csv:%s,1M,8M", path);
    follow(csv, true);
    return 0;
}
