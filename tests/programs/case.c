#include "tests/programs/case.h"

#include <limits.h>
#include <sys/resource.h>

enum { MOST_CASES = 100 };

static struct {
    const char *name;
    void (*run)(void);
} cases[MOST_CASES];
static size_t case_count;

void add_case(const char *name, void (*run)(void))
{
    CHECK(case_count < MOST_CASES);
    cases[case_count].name = name;
    cases[case_count++].run = run;
}

void pass(void)
{
    CHECK(write(STDOUT_FILENO, "ok\n", 3) == 3);
    exit(0);
}

char *helper(const char *name)
{
    static char path[PATH_MAX];
    ssize_t length = readlink("/proc/self/exe", path, sizeof path / 2);
    CHECK(length > 0);
    path[length] = '\0';
    snprintf(strrchr(path, '/'), sizeof path / 2, "/../helpers/%s", name);
    return path;
}

long status_field(const char *name)
{
    char text[4096] = "";
    int file = open("/proc/self/status", O_RDONLY);
    CHECK(read(file, text, sizeof text - 1) > 0 && close(file) == 0);
    const char *line = strstr(text, name);
    CHECK(line);
    return strtol(line + strlen(name) + 1, NULL, 10);
}

int main(int argc, char **argv)
{
    is_paged(); /* Before a case clears the environment. */
    CHECK(setrlimit(RLIMIT_CORE, &(struct rlimit){ 0, 0 }) == 0);
    for (size_t i = 0; i < case_count; i++)
        if (argc < 2) {
            puts(cases[i].name);
        } else if (!strcmp(argv[1], cases[i].name)) {
            cases[i].run();
            pass();
        }
    return argc < 2 ? 0 : 2;
}
