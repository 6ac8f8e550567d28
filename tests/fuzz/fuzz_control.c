/* The control file, and the decoding of text behind it. */
#include "runtime/capacity/control_file.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    struct control_content content;
    control_file_read(fuzz_file(data, bytes), &content);
    REQUIRE(memchr(content.text, 0, sizeof content.text));
    if (content.state != CONTROL_SIZE)
        fuzz_check_message(&content.problem);
    return 0;
}
