// Throws through frames whose destructors fault, and counts what it catches.
#include <cstdio>
#include <stdexcept>
#include <vector>

#include "tests/stacks/sites.h"

namespace garden
{
template <typename Cell> struct Bed {
    std::vector<Cell> &cells;
    size_t page;

    __attribute__((noinline)) ~Bed()
    {
        cells[page * PAGE]++;
    }
};

FRAME void dig(std::vector<char> &cells, size_t page)
{
    Bed<char> bed{ cells, page };
    throw std::runtime_error("stone");
}
} // namespace garden

int main()
{
    std::vector<char> cells(PAGES * PAGE);
    int caught = 0;
    for (size_t i = 0; i < TOUCHES; i++) {
        try {
            garden::dig(cells, i % PAGES);
        } catch (const std::runtime_error &) {
            caught++;
        }
    }
    std::printf("%d caught, %d destroyed\n", caught, cells[0] * PAGES);
}
