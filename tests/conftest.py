import signal

pytest_plugins = ["router_lab.verify.plugin", "tests.browser"]


def pytest_configure():
    """A run in the background or under nohup ignores these signals, and so would every program under test."""
    for number, usual in [(signal.SIGINT, signal.default_int_handler), (signal.SIGHUP, signal.SIG_DFL)]:
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, usual)
