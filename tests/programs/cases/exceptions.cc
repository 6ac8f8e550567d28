/* C++: the unwinder, and the containers' use of the heap. */
#include <map>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "tests/programs/case.h"

namespace
{

struct checked_on_unwinding {
    char *bytes = evicted(1);
    ~checked_on_unwinding()
    {
        CHECK(holds(bytes, SIZE, 1));
    }
};

void throw_and_catch()
{
    try {
        checked_on_unwinding guard;
        throw std::runtime_error(std::string(1000, 'x'));
    } catch (const std::exception &error) {
        push_out();
        CHECK(error.what() == std::string(1000, 'x'));
        return;
    }
}

} // namespace

CASE(exception_is_evicted_in_flight)
{
    throw_and_catch();
}

CASE(threads_throw_at_once)
{
    std::thread first(throw_and_catch), second(throw_and_catch);
    first.join();
    second.join();
}

CASE(new_throws_when_refused)
{
    checked_on_unwinding guard;
    try {
        std::vector<char> huge(size_t{ 1 } << 60);
        CHECK(huge.data() == nullptr);
    } catch (const std::bad_alloc &) {
        push_out();
    }
}

CASE(thread_exit_runs_destructors)
{
    static bool destroyed;
    struct marker {
        ~marker()
        {
            destroyed = true;
        }
    };
    join(start_thread(
        [](void *) -> void * {
            marker mark;
            checked_on_unwinding guard;
            pthread_exit(nullptr);
        },
        nullptr));
    CHECK(destroyed);
}

CASE(containers)
{
    std::map<size_t, std::string> names;
    for (size_t i = 0; i < 4000; i++)
        names[i] = std::string(200, static_cast<char>('a' + i % 26));
    const char *early = names[1000].data();
    push_out();
    expect_evicted(early, PAGE);
    for (const auto &entry : names)
        CHECK(entry.second == std::string(200, static_cast<char>('a' + entry.first % 26)));
}
