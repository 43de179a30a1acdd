import json
import logging
import shutil

import pytest

from router_agent.core.engine import Notice
from router_agent.linux.log import NoticeLog
from router_agent.linux.state import StateError, StoredState


@pytest.fixture
def boot(tmp_path):
    return lambda: StoredState(tmp_path / "state", tmp_path / "run/spare")


def test_the_stored_format(boot, tmp_path):
    (tmp_path / "state").mkdir()
    stored = {"version": 1, "router_id": "10.0.0.1", "crypto_sequence": 4_100_000_000}
    (tmp_path / "state/state.json").write_text(json.dumps(stored))
    state = boot()
    assert (state.router_id, state.boot_sequence) == (0x0A000001, 4_100_000_000)
    state.keep_router_id(0x0A000002)
    assert json.loads((tmp_path / "state/state.json").read_text()) == stored | {"router_id": "10.0.0.2"}


@pytest.mark.parametrize("lost", [None, "state", "run"])
def test_the_sequence_never_goes_back(boot, tmp_path, lost):
    state = boot()
    used = state.boot_sequence + 1_000_000
    state.cover(used)
    state.close(used)
    if lost:
        shutil.rmtree(tmp_path / lost)
    assert boot().boot_sequence == used + 1


@pytest.mark.parametrize(
    "content", ["", "[]", '{"version": 1}', '{"version": 1, "crypto_sequence": "x"}', "\0"]
)
def test_a_damaged_file_is_told_of_and_the_clock_stands_in(boot, tmp_path, caplog, content):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/state.json").write_text(content)
    assert boot().boot_sequence > 0
    assert "is damaged" in caplog.text


def test_a_newer_format_is_refused_and_left_alone(boot, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/state.json").write_text('{"version": 2}')
    with pytest.raises(StateError, match="newer agent"):
        boot()
    assert (tmp_path / "state/state.json").read_text() == '{"version": 2}'


def test_a_directory_that_cannot_be_written_costs_one_warning(boot, tmp_path, caplog):
    (tmp_path / "state").write_text("a file")
    state = boot()
    state.keep_router_id(1)
    state.keep_router_id(2)
    assert (state.router_id, caplog.text.count("cannot write")) == (2, 1)


def test_the_log_limits_each_topic_and_keeps_text_on_one_line(caplog):
    log = NoticeLog()
    for _ in range(1000):
        log.write(Notice(logging.WARNING, "noise", "noise"), now=100)
    log.write(Notice(logging.WARNING, "R2\nforged \x1b[2J", "news"), now=100)
    log.write(Notice(logging.WARNING, "noise", "noise"), now=130)
    assert caplog.messages == [*["noise"] * 5, r"R2\nforged \x1b[2J", "noise (995 more lines were left out)"]
