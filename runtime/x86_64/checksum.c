#include "runtime/x86_64/checksum.h"

#include <cpuid.h>
#include <nmmintrin.h>

#include "runtime/common/units.h"

/* Four lanes, which the processor runs side by side. */
enum { LANES = 4, LANE_WORDS = PAGE_BYTES / sizeof(uint64_t) / LANES };

__attribute__((target("sse4.2"))) static uint32_t by_crc(const uint64_t *words)
{
    uint64_t a = 1, b = 2, c = 3, d = 4;
    for (size_t i = 0; i < LANE_WORDS; i++) {
        a = _mm_crc32_u64(a, words[i]);
        b = _mm_crc32_u64(b, words[i + LANE_WORDS]);
        c = _mm_crc32_u64(c, words[i + 2 * LANE_WORDS]);
        d = _mm_crc32_u64(d, words[i + 3 * LANE_WORDS]);
    }
    return (uint32_t)_mm_crc32_u64(_mm_crc32_u64(0, a << 32 | b), c << 32 | d);
}

/* Each step can be undone, so no change to one word is lost before the sum is cut to 32 bits. */
static uint64_t mix(uint64_t sum, uint64_t word)
{
    sum = (sum ^ word) * 0x9e3779b97f4a7c15U;
    return sum ^ sum >> 32;
}

static uint32_t by_multiplying(const uint64_t *words)
{
    uint64_t sums[LANES] = { 1, 2, 3, 4 }, total = 0;
    for (size_t i = 0; i < LANE_WORDS; i++)
        for (size_t lane = 0; lane < LANES; lane++)
            sums[lane] = mix(sums[lane], words[i * LANES + lane]);
    for (size_t lane = 0; lane < LANES; lane++)
        total = mix(total, sums[lane]);
    return (uint32_t)total;
}

uint32_t checksum_page(const uint64_t *words)
{
    static uint32_t (*method)(const uint64_t *words);
    unsigned a, b, c, d;
    if (!method)
        method = __get_cpuid(1, &a, &b, &c, &d) && c & bit_SSE4_2 ? by_crc : by_multiplying;
    return method(words);
}
