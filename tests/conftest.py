import gc
import os
import signal

from router_lab.host.processes import collect_garbage_rarely

pytest_plugins = ["tests.browser"]


def pytest_configure():
    """The programs under test run as they do in a user's shell, however pytest was started."""
    os.environ.pop("PYTHONUNBUFFERED", None)
    # A run in the background or under nohup ignores these signals.
    for number, usual in [(signal.SIGINT, signal.default_int_handler), (signal.SIGHUP, signal.SIG_DFL)]:
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, usual)


def pytest_sessionstart():
    collect_garbage_rarely()


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests stay to the end
