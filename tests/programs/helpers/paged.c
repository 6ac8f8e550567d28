/* paged paged|native [-- VARIABLE=VALUE...]: fails unless it is paged as said, and has just that environment.
 */
#include "tests/programs/case.h"

int main(int argc, char **argv)
{
    CHECK(argc >= 2);
    for (int i = 3; i <= argc; i++) {
        const char *found = environ[i - 3];
        CHECK(argv[i] ? found && !strcmp(found, argv[i]) : !found);
    }
    char *p = fill(map(SIZE), SIZE, 1);
    CHECK((resident_pages(p, SIZE) <= SIZE / PAGE / 2) == !strcmp(argv[1], "paged"));
    CHECK(holds(p, SIZE, 1));
    return 0;
}
