/* The standard CRC-32C, by the processor's instruction where it has one. For the command. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint32_t crc32c_of(const uint8_t *data, size_t bytes);
