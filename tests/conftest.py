import gc
import os
import signal

pytest_plugins = ["tests.browser"]


def pytest_configure():
    """The programs under test run as they do in a user's shell, however pytest was started."""
    os.environ.pop("PYTHONUNBUFFERED", None)
    # A run in the background or under nohup ignores these signals.
    for number, usual in [(signal.SIGINT, signal.default_int_handler), (signal.SIGHUP, signal.SIG_DFL)]:
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, usual)


def pytest_sessionstart():
    """Simulations keep many objects alive. At the usual thresholds, searching them is slow."""
    gc.set_threshold(15_000, 100)


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests stay to the end
