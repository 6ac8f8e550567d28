#pragma once

/* The word as a shell reads it back, quoted only if need be. The caller frees it. */
char *shell_quote(const char *word);
