/* Two MPI ranks pass 16 MiB to and fro, and change it each time. The first prints a sum. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { WORDS = 2 << 20, ROUNDS = 4 };

int main(int argc, char **argv)
{
    int rank;
    unsigned long *words = calloc(WORDS, sizeof *words), sum = 0;
    if (!words)
        return 1;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int round = 0; round < ROUNDS; round++) {
        for (unsigned long i = 0; round % 2 == rank && i < WORDS; i++)
            words[i] = words[i] * 31 + i;
        MPI_Bcast(words, WORDS, MPI_UNSIGNED_LONG, round % 2, MPI_COMM_WORLD);
    }
    for (size_t i = 0; i < WORDS; i++)
        sum = sum * 31 + words[i];
    if (!rank)
        printf("%lx\n", sum);
    free(words);
    return MPI_Finalize();
}
