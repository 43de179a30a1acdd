"""Runs the target that the command line names, starting from its examples."""

import sys
import tempfile
from pathlib import Path
from types import ModuleType

import atheris


def run(targets: ModuleType, usage: str) -> None:
    examples = targets.examples()
    if len(sys.argv) < 2 or sys.argv[1] not in examples:
        sys.exit(usage)
    with tempfile.TemporaryDirectory() as corpus:
        for number, example in enumerate(examples[sys.argv[1]]):
            Path(corpus, str(number)).write_bytes(example)
        atheris.Setup([sys.argv[0], *sys.argv[2:], corpus], getattr(targets, sys.argv[1]))
        atheris.Fuzz()
