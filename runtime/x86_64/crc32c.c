#include "runtime/x86_64/crc32c.h"

#include <nmmintrin.h>
#include <string.h>

#define CRC32C_POLYNOMIAL 0x82f63b78U

static uint32_t crc_by_bits(uint32_t crc, const uint8_t *data, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (CRC32C_POLYNOMIAL & -(crc & 1));
    }
    return crc;
}

__attribute__((target("sse4.2"))) static uint32_t crc_by_words(uint32_t crc, const uint8_t *data,
                                                               size_t bytes)
{
    for (uint64_t word; bytes >= sizeof word; data += sizeof word, bytes -= sizeof word) {
        memcpy(&word, data, sizeof word);
        crc = (uint32_t)_mm_crc32_u64(crc, word);
    }
    return crc_by_bits(crc, data, bytes);
}

uint32_t crc32c_of(const uint8_t *data, size_t bytes)
{
    return ~(__builtin_cpu_supports("sse4.2") ? crc_by_words(UINT32_MAX, data, bytes)
                                              : crc_by_bits(UINT32_MAX, data, bytes));
}
