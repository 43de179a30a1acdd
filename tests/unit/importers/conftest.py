import textwrap

import pytest

from router_lab.importers import import_topology


@pytest.fixture
def imported(tmp_path):
    """`imported(name, text, {other files})` writes the files, and imports the first."""

    def imported(name, content, others=None):
        for path, text in {name: content, **(others or {})}.items():
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            data = text if isinstance(text, bytes) else textwrap.dedent(text).lstrip("\n").encode()
            (tmp_path / path).write_bytes(data)
        return import_topology(str(tmp_path / name))

    return imported
