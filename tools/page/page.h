/* One HTML file that needs no network: the style, Chart.js, the helpers of page.js, data and a script. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* Defines `const char name[]` as the text of a file. The object must depend on that file in mk/. */
#define PAGE_EMBED(name, path)                                                                               \
    __asm__(".pushsection .rodata\n.globl " #name "\n.hidden " #name "\n" #name ":\n.incbin \"" path         \
            "\"\n.byte 0\n.popsection");                                                                     \
    extern const char(name)[]

/* `script` builds the page from the constant `data`. Users' text belongs in `data`, and nowhere else. The
 * caller checks the stream for errors. */
void page_write(FILE *stream, const char *script, const json_t *data);
