/* A summary, shown. The caller checks the stream for errors. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void output_sweep_table(const json_t *summary, FILE *stream);
void output_sweep_csv(const json_t *summary, FILE *stream);
void output_sweep_json(const json_t *summary, FILE *stream);
void output_sweep_page(const json_t *summary, FILE *stream);
