#pragma once

/* The word as a shell reads it back, quoted only if need be. The caller frees it. */
char *shell_quote(const char *word);

/* The same, for a command that is shown to be copied: control characters are spelt with printf. */
char *shell_quote_printable(const char *word);
