"""The short form of `make compat`."""
import pytest

import real_programs


@pytest.mark.parametrize("name", real_programs.SHORT_FORM)
def test_paged_hard(name):
    real_programs.check(name, long=False)
