// Something for g++ to compile.
#include <algorithm>
#include <map>
#include <string>
#include <vector>

std::vector<std::string> frequent_words(const std::vector<std::string> &words)
{
    std::map<std::string, int> counts;
    for (const auto &word : words)
        counts[word]++;
    std::vector<std::string> result;
    for (const auto &entry : counts)
        result.push_back(entry.first);
    std::sort(result.begin(), result.end(), [&](auto &a, auto &b) { return counts[a] > counts[b]; });
    return result;
}
