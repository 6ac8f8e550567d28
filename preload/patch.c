#include "preload/patch.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

#include "runtime/pager/layout.h"
#include "runtime/pager/sys.h"

/* movabs $replacement, %r11; jmp *%r11 */
static void encode_jump(uint8_t code[PATCH_BYTES], void (*replacement)(void))
{
    static const uint8_t jump[PATCH_BYTES] = { 0x49, 0xbb, [10] = 0x41, 0xff, 0xe3 };
    memcpy(code, jump, sizeof jump);
    memcpy(code + 2, &replacement, sizeof replacement);
}

/* Where no page may be both writable and executable, a debugger's way in may still be open. */
static bool write_through_proc(const struct patch *patches, size_t count)
{
    long file = sys_call(SYS_open, "/proc/self/mem", O_WRONLY | O_CLOEXEC);
    bool written = true;
    for (size_t i = 0; written && i < count; i++) {
        uint8_t code[PATCH_BYTES];
        encode_jump(code, patches[i].replacement);
        written = sys_call(SYS_pwrite64, file, code, sizeof code, patches[i].function) == sizeof code;
    }
    sys_call(SYS_close, file);
    return written;
}

bool patch_apply(const struct patch *patches, size_t count)
{
    uint64_t start = UINT64_MAX, end = 0;
    for (size_t i = 0; i < count; i++) {
        start = min_u64(start, page_floor((uint64_t)patches[i].function));
        end = max_u64(end, page_ceiling((uint64_t)patches[i].function + PATCH_BYTES));
    }
    if (sys_call(SYS_mprotect, start, end - start, PROT_READ | PROT_WRITE | PROT_EXEC))
        return write_through_proc(patches, count);
    for (size_t i = 0; i < count; i++)
        encode_jump(patches[i].function, patches[i].replacement);
    sys_call(SYS_mprotect, start, end - start, PROT_READ | PROT_EXEC);
    return true;
}
