/* A translation unit that gives a compiler work. PART tells the copies apart, and the first has main. */
#include <cstdio>
#ifdef LARGE
#include <regex>
#endif
#include <vector>

#if PART == 1
int main()
{
    std::vector<int> numbers(1000, 3);
#ifdef LARGE
    numbers.resize(std::regex_match("paged", std::regex("p[a-z]+")) ? 1000 : 0);
#endif
    std::printf("%zu\n", numbers.size());
}
#endif
