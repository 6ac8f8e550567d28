#include "runtime/record/prometheus.h"

#include <ctype.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

/* The parsed JSON takes some twenty times as much. */
enum { MAX_JSON_BYTES = 64 << 20 };

struct source {
    struct input *input;
    struct error *error;
    size_t bytes;
    bool failed;
};

bool prometheus_looks_like(const struct input *input)
{
    struct span rest = { input->at, input->end };
    while (span_is_comment(rest))
        span_take_line(&rest);
    const char *at = rest.at;
    bool opened = false;
    for (; at < input->end && (isspace((unsigned char)*at) || *at == '[' || *at == '{'); at++)
        opened |= *at == '{';
    return opened;
}

static size_t read_more(void *buffer, size_t bytes, void *context)
{
    struct source *source = context;
    ssize_t got = input_copy(source->input, buffer, bytes, source->error);
    if (got > 0 && (source->bytes += (size_t)got) > MAX_JSON_BYTES)
        got = error_set(source->error, "JSON may be 64 MiB long at most; ask for a larger step");
    source->failed = got < 0;
    return (size_t)got;
}

static void write_cell(const char *text, FILE *stream)
{
    fputs(",\"", stream);
    for (; text && *text; text++)
        fputc(*text == '"' ? '\'' : *text, stream);
    fputc('"', stream);
}

static int write_series(const json_t *series, json_t *labels, FILE *stream, struct error *error)
{
    const json_t *points = json_object_get(series, "values"), *metric = json_object_get(series, "metric");
    if (!json_is_array(points))
        return error_set(error, "this answer of Prometheus is of one moment; ask query_range, and not query");
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i), *time = json_array_get(point, 0),
                     *value = json_array_get(point, 1);
        if (!json_is_number(time) || !(json_is_string(value) || json_is_number(value) || json_is_null(value)))
            return error_set(error, "point %zu of a series is not [TIME, \"VALUE\"]", i + 1);
        fprintf(stream, "%.6f", json_number_value(time));
        if (json_is_number(value))
            fprintf(stream, ",%.6f", json_number_value(value));
        else
            write_cell(json_string_value(value), stream);
        for (void *at = json_object_iter(labels); at; at = json_object_iter_next(labels, at))
            write_cell(json_string_value(json_object_get(metric, json_object_iter_key(at))), stream);
        fputc('\n', stream);
    }
    return 0;
}

static int write_table(const json_t *answer, FILE *stream, struct error *error)
{
    const json_t *data = json_object_get(answer, "data") ? json_object_get(answer, "data") : answer;
    const json_t *result = json_is_array(data) ? data : json_object_get(data, "result");
    if (json_is_string(json_object_get(answer, "error")))
        return error_set(error, "this is Prometheus' report of an error: %.200s",
                         json_string_value(json_object_get(answer, "error")));
    if (json_is_array(result) && !json_array_size(result))
        return error_set(error, "this answer of Prometheus has no series; check the query and its range");
    if (!json_object_get(json_array_get(result, 0), "metric"))
        return error_set(error, "this is JSON, but no answer of Prometheus' query_range; save it as CSV");
    json_t *labels = json_object();
    for (size_t i = 0; i < json_array_size(result); i++)
        json_object_update(labels, json_object_get(json_array_get(result, i), "metric"));
    fputs("time,value", stream);
    for (void *at = json_object_iter(labels); at; at = json_object_iter_next(labels, at))
        write_cell(json_object_iter_key(at), stream);
    fputc('\n', stream);
    int outcome = 0;
    for (size_t i = 0; !outcome && i < json_array_size(result); i++)
        outcome = write_series(json_array_get(result, i), labels, stream, error);
    json_decref(labels);
    return outcome;
}

int prometheus_convert(struct input *input, char **table, struct error *error)
{
    struct source source = { input, error, 0, false };
    json_error_t problem;
    json_t *answer = json_load_callback(read_more, &source, JSON_REJECT_DUPLICATES, &problem);
    int result = source.failed ? -1 : 0;
    if (!answer && !result)
        result = error_set(
            error, "line %d: this is not one whole answer in JSON (%s); fetch it again, or save it as CSV",
            problem.line, problem.text);
    if (!result) {
        size_t bytes;
        FILE *stream = open_memstream(table, &bytes);
        result = stream ? write_table(answer, stream, error) : 0;
        if (!stream || fclose(stream))
            exit(fail("out of memory"));
    }
    json_decref(answer);
    return result;
}
