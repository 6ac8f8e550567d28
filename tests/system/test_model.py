"""Random memory calls, forks, threads and capacity changes, against a shadow copy."""
import pytest

import model
from support import run


@pytest.mark.parametrize("seed", [1, 2])
def test_the_model_agrees_with_the_kernel(seed):
    assert run(model.MODEL, seed, 2000, 3).stdout == "ok\n"


@pytest.mark.parametrize("seed", range(1, 17))
def test_the_pager_agrees_with_the_model(seed, tmp_path):
    model.check(seed, 600, tmp_path)
