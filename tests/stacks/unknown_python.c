/* Exports what marks a Python interpreter, with the version that -DVERSION gives, and faults. */
#include <stdlib.h>

#ifdef VERSION
const unsigned long Py_Version = VERSION;
#endif
char _PyRuntime[4096];
int PyEval_EvalCode(void);

int PyEval_EvalCode(void)
{
    enum { BYTES = 2 << 20 };
    volatile char *data = calloc(BYTES, 1);
    for (size_t at = 0; data && at < 2 * (size_t)BYTES; at += 4096)
        data[at % BYTES]++;
    free((void *)data);
    return 0;
}

int main(void)
{
    return PyEval_EvalCode();
}
