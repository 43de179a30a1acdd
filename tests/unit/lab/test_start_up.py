"""Ctrl-C while the command is still importing."""

import signal
import subprocess
import sys

import pytest

INTERRUPTED_AT = """
import runpy, signal, sys
module = sys.argv.pop(1)
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits SIG_IGN
sys.addaudithook(lambda event, args: event == "import" and args[0] == module and signal.raise_signal(2))
runpy.run_module("router_lab", run_name="__main__")
"""


@pytest.mark.parametrize(
    ("module", "ending"),
    [
        ("click", (-signal.SIGINT, "")),
        ("router_lab.cli.options", (-signal.SIGINT, "")),
        ("router_lab.api.lab", (130, "Interrupted.\n")),
    ],
)
def test_ctrl_c_during_the_imports_prints_no_traceback(module, ending):
    command = [sys.executable, "-c", INTERRUPTED_AT, module, "analyze"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == ending
