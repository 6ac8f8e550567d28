#include "runtime/log/format.h"

#include "runtime/x86_64/crc32c.h"

uint32_t log_checksum(const uint8_t *payload, size_t bytes, uint32_t block_index)
{
    return crc32c_of(payload, bytes) ^ block_index;
}
