/* The log's reader and the replay behind it. No mutation would pass a checksum, so the bytes are also read
 * as the payload of a sound block. */
#include "runtime/log/format.h"
#include "runtime/log/reader.h"
#include "tests/fuzz/fuzz.h"
#include "tools/sim/replay.h"

static void replay(const void *data, size_t bytes)
{
    struct error error = { "" };
    struct replay_summary summary;
    struct log_reader *reader = log_reader_open(fuzz_file(data, bytes), &error);
    if (!reader || replay_log(reader, (const char *const[]){ "arc", NULL }, true, &summary, &error)) {
        fuzz_check_message(&error);
    } else {
        REQUIRE(summary.lfd_faults <= summary.policy_faults[0] &&
                summary.policy_faults[0] <= summary.requests);
        const struct prediction *live = &summary.predictions[0];
        REQUIRE(live->faults_low <= live->faults && live->faults <= live->faults_high);
        curve_destroy(summary.curve);
    }
    log_reader_close(reader);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    enum { PAYLOAD_AT = LOG_HEADER_BYTES + LOG_BLOCK_HEADER_BYTES };
    replay(data, bytes);
    if (bytes <= PAYLOAD_AT)
        return 0;
    char *sealed = fuzz_text(data, bytes);
    uint32_t header[] = { (uint32_t)(bytes - PAYLOAD_AT),
                          log_checksum(data + PAYLOAD_AT, bytes - PAYLOAD_AT, 0) };
    memcpy(sealed + LOG_HEADER_BYTES, header, sizeof header);
    replay(sealed, bytes);
    free(sealed);
    return 0;
}
