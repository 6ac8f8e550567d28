"""A test that a machine cannot run is skipped, and listed with its reason. In CI a skip is a failure."""
import os
import signal

import pytest

import support

NO_MOVE = "the kernel has no UFFDIO_MOVE"


def pytest_configure():
    # A shell starts a background job with these ignored, and programs would inherit that.
    for number, action in ((signal.SIGINT, signal.default_int_handler), (signal.SIGQUIT, signal.SIG_DFL),
                           (signal.SIGHUP, signal.SIG_DFL)):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, action)


def pytest_collection_modifyitems(items):
    for item in items:
        values = item.callspec.params.values() if hasattr(item, "callspec") else ()
        if "move" in values and not support.kernel_can_move():
            item.add_marker(pytest.mark.skip(NO_MOVE))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI") and NO_MOVE not in str(report.longrepr):
        report.outcome = "failed"
