/* zipf FILE REQUESTS PAGES EXPONENT: writes independent Zipf-distributed requests as an oracleGeneral trace.
 * The ids are scattered, so that their values say nothing of their popularity. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

struct __attribute__((packed)) record {
    uint32_t time_seconds;
    uint64_t id;
    uint32_t size_bytes;
    int64_t next_access;
};

static size_t draw_rank(const double *cumulative, size_t pages)
{
    double wanted = drand48() * cumulative[pages - 1];
    size_t low = 0, high = pages - 1;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (cumulative[middle] < wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int main(int argc, char **argv)
{
    size_t requests = argc == 5 ? strtoul(argv[2], NULL, 10) : 0,
           pages = requests ? strtoul(argv[3], NULL, 10) : 0;
    if (!pages) {
        fputs("usage: zipf FILE REQUESTS PAGES EXPONENT\n", stderr);
        return 2;
    }
    double exponent = strtod(argv[4], NULL), sum = 0;
    double *cumulative = calloc(pages, sizeof *cumulative);
    FILE *file = cumulative ? fopen(argv[1], "wb") : NULL;
    if (!file) {
        perror(argv[1]);
        free(cumulative);
        return 1;
    }
    for (size_t rank = 0; rank < pages; rank++)
        cumulative[rank] = sum += pow((double)rank + 1, -exponent);
    srand48(1);
    for (size_t i = 0; i < requests; i++) {
        struct record record = { 1, (draw_rank(cumulative, pages) + 1) * 0xd1342543de82ef95, 4096, -1 };
        fwrite(&record, sizeof record, 1, file);
    }
    free(cumulative);
    return ferror(file) | fclose(file) ? 1 : 0;
}
