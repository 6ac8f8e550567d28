"""A test that a machine cannot run is skipped, and listed with its reason.

In CI a skip is a failure, unless its reason names a release of Linux that is newer than the running one.
"""
import fcntl
import os
import re
import signal

import pytest

import support
from kinds import Workshop
from ordinary import public_folder


@pytest.fixture(scope="session")
def workshop():
    with public_folder() as folder:
        yield Workshop(folder)


def pytest_addoption(parser):
    parser.addoption("--shard", default="1/1", metavar="I/N", help="run every Nth test, from the Ith")


def pytest_configure(config):
    config.addinivalue_line("markers", "alone: needs the cores to itself, so no other test runs meanwhile")
    # Workers get these from readline in their parent, and curses would believe them over its terminal.
    for name in ("LINES", "COLUMNS"):
        os.environ.pop(name, None)
    # A shell starts a background job with these ignored, and programs would inherit that.
    for number, action in ((signal.SIGINT, signal.default_int_handler), (signal.SIGQUIT, signal.SIG_DFL),
                           (signal.SIGHUP, signal.SIG_DFL)):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, action)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Last, so that the shards are of what -k has left."""
    first, step = map(int, config.getoption("shard").split("/"))
    items[:] = items[first - 1::step]
    for item in items:
        values = item.callspec.params.values() if hasattr(item, "callspec") else ()
        if "move" in values and not support.kernel_can_move():
            item.add_marker(pytest.mark.skip("needs UFFDIO_MOVE (Linux 6.8)"))


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_protocol(item):
    """Workers lock this folder. They queue at this file, so one that waits to be alone is not overtaken."""
    if "PYTEST_XDIST_WORKER" not in os.environ or "PYTEST_CURRENT_TEST" in os.environ:
        yield
        return
    machine = os.open(os.path.dirname(__file__), os.O_RDONLY)
    with open(__file__) as queue:
        fcntl.flock(queue, fcntl.LOCK_EX)
        fcntl.flock(machine, fcntl.LOCK_EX if item.get_closest_marker("alone") else fcntl.LOCK_SH)
    yield
    os.close(machine)


def wants_newer_kernel(reason):
    wanted = re.search(r"Linux (\d+)\.(\d+)", reason)
    return wanted and tuple(map(int, wanted.groups())) > support.KERNEL


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI") and not wants_newer_kernel(str(report.longrepr)):
        report.outcome = "failed"
