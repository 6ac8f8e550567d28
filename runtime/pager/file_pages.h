/* A writable private mapping of a file is anonymous memory to the kernel, so that it can be paged. The file
 * itself is mapped elsewhere, where nothing writes, and the first touch of a page copies from there. */
#pragma once

#include "runtime/pager/state.h"

/* For a page that was never touched: points `bytes` at the file's, or leaves it alone if there is no file.
 * False if the file has no such page. The kernel then has the address again, and answers as it would have. */
bool file_pages_read(struct pager *pager, uint32_t page, const char **bytes);
