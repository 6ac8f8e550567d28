/* actor MEBIBYTES SOCKET...: one process for each socket, each with that much memory of its own. It obeys
 * letters from the socket, answers each with its pid, and checks its memory once more at the end.
 *
 *   w  check and rewrite everything      s  answer, then do that over and over until the next letter
 *   r  rest                              d  go on as a daemon */
#include <poll.h>

#include "tests/programs/case.h"

static char *memory;
static size_t bytes;
static uint64_t seed;

static void rewrite(void)
{
    for (size_t at = 0; at < bytes; at += PAGE) {
        CHECK(holds(memory + at, PAGE, seed ? seed_at(seed, at) : 0));
        fill(memory + at, PAGE, seed_at(seed + 1, at));
    }
    seed++;
}

static void obey(int socket)
{
    memory = map(bytes);
    for (char letter; read(socket, &letter, 1) == 1;) {
        if (letter == 'w')
            rewrite();
        CHECK(letter != 'd' || daemon(0, 0) == 0);
        CHECK(write(socket, &(pid_t){ getpid() }, sizeof(pid_t)) == sizeof(pid_t));
        while (letter == 's' && poll(&(struct pollfd){ .fd = socket, .events = POLLIN }, 1, 0) == 0)
            rewrite();
    }
    CHECK(holds(memory, bytes, seed));
}

int main(int argc, char **argv)
{
    CHECK(argc >= 3);
    bytes = strtoul(argv[1], NULL, 10) << 20;
    int own = 2;
    for (int other = 3; other < argc && own == 2; other++)
        own = fork() ? own : other;
    for (int other = 2; other < argc; other++)
        CHECK(other == own || close(atoi(argv[other])) == 0);
    obey(atoi(argv[own]));
    for (int status; wait(&status) > 0;)
        CHECK(status == 0 || status == SIGKILL);
    return 0;
}
