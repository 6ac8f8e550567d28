"""One file a case. Its docstring gives the method, and its `run(bench)` measures and reports."""
