/* Numbers into and out of JSON, where sizes are bytes (null for no limit) and times are seconds. */
#pragma once

#include <jansson.h>

#include "runtime/common/units.h"

static inline json_t *field_count(uint64_t count)
{
    return json_integer((json_int_t)min_u64(count, INT64_MAX));
}

static inline json_t *field_pages(uint64_t pages)
{
    return pages > INT64_MAX / PAGE_BYTES ? json_null() : field_count(pages * PAGE_BYTES);
}

static inline json_t *field_seconds(uint64_t ns)
{
    return json_real((double)ns / (double)NS_PER_SECOND);
}

/* Null gives SIZE_UNLIMITED. */
static inline uint64_t field_to_count(const json_t *field)
{
    return json_is_null(field) ? SIZE_UNLIMITED : (uint64_t)json_integer_value(field);
}

static inline uint64_t field_get_count(const json_t *object, const char *key)
{
    return field_to_count(json_object_get(object, key));
}

static inline uint64_t field_get_ns(const json_t *object, const char *key)
{
    double ns = json_number_value(json_object_get(object, key)) * (double)NS_PER_SECOND + 0.5;
    return ns < (double)INT64_MAX ? (uint64_t)ns : INT64_MAX;
}

/* "" if there is none. */
static inline const char *field_get_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static inline uint64_t count_a_second(uint64_t count, uint64_t ns)
{
    return ns ? (uint64_t)((unsigned __int128)count * NS_PER_SECOND / ns) : 0;
}

/* 0 for a part of nothing. */
static inline double ratio_of(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}
