/* Verdicts, and processes, threads and files with every call checked. */
#include "tests/programs/case.h"

enum { STATUS_SKIPPED = 77 };

void fail(const char *file, int line, const char *text)
{
    char message[512];
    int length = snprintf(message, sizeof message, "%s:%d: %.300s (errno %d)\n", file, line, text, errno);
    _exit(write(STDOUT_FILENO, message, (size_t)length) < 0 ? 2 : 1);
}

void skip(const char *what)
{
    dprintf(STDOUT_FILENO, "needs %s\n", what);
    _exit(STATUS_SKIPPED);
}

int scratch_file(int flags)
{
    int file = open("/var/tmp", O_TMPFILE | O_RDWR | flags, 0600);
    NEEDS(file >= 0, "a /var/tmp that takes O_TMPFILE and O_DIRECT");
    return file;
}

bool is_child(pid_t pid, int signal)
{
    int status = 0;
    CHECK(pid >= 0);
    if (!pid)
        return true;
    CHECK(TEMP_FAILURE_RETRY(waitpid(pid, &status, __WALL)) == pid);
    if ((status & ~WCOREFLAG) != signal)
        dprintf(STDOUT_FILENO, "a child's wait status is %#x\n", status);
    CHECK((status & ~WCOREFLAG) == signal);
    return false;
}

void reap(pid_t child)
{
    CHECK(!is_child(child, 0));
}

pthread_t start_thread(void *(*function)(void *), void *argument)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, function, argument) == 0);
    return thread;
}

void *join(pthread_t thread)
{
    void *result = NULL;
    CHECK(pthread_join(thread, &result) == 0);
    return result;
}

struct gate gate_new(void)
{
    struct gate gate;
    CHECK(pipe(gate.ends) == 0);
    return gate;
}

void gate_open(struct gate gate)
{
    CHECK(write(gate.ends[1], "", 1) == 1);
}

void gate_wait(struct gate gate)
{
    char token;
    CHECK(TEMP_FAILURE_RETRY(read(gate.ends[0], &token, 1)) == 1);
}
