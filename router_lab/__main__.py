"""Starts the `routerlab` command, also as `python -m router_lab`."""

import signal


def main() -> None:
    # Until a command begins there is nothing to undo, so Ctrl-C ends the process at once, as SIGTERM does.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from router_lab import cli

    cli.main()


if __name__ == "__main__":
    main()
