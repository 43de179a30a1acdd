"""The teacher's pytest files, run by a real pytest. Those that need a lab are in tests/system."""

import pytest

from router_lab.errors import InputError
from router_lab.grading import own_tests
from router_lab.grading.bench import DEFAULT_NETWORK
from router_lab.grading.rubric import load_rubric
from router_lab.host.processes import Process
from router_lab.host.programs import wait_for

TESTS = '''
import os, pathlib, signal, subprocess, time
import pytest
from router_lab.errors import NothingToCheck

def test_passes(answer):
    """The answer
    is right.

    A note for the teacher."""
    assert answer == 42

def test_fails(answer):
    assert answer == len("x" * 41), "it is off"

def test_nothing():
    raise NothingToCheck("no neighbour runs BFD")

@pytest.mark.xfail(reason="later")
def test_expected_to_fail():
    assert False

def test_teardown(untidy):
    pass

def test_exits():
    os._exit(0)

def test_stops_pytest():
    pytest.exit("enough", returncode=0)

def test_hangs():
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pathlib.Path("child").write_text(str(subprocess.Popen(["sleep", "600"]).pid))
    time.sleep(600)

class TestEach:
    @pytest.mark.parametrize("name", ["R1", "R2"])
    def test_one(self, name):
        if name == "R2":
            pytest.skip("not today")
'''
CONFTEST = """
import pytest

@pytest.fixture
def answer():
    return 42

@pytest.fixture
def untidy():
    yield
    raise KeyError("left")
"""


def collected(folder, tests):
    (folder / "rubric.yml").write_text(f"tests:\n{tests}")
    rubric = load_rubric(folder / "rubric.yml")
    found = own_tests.collect(rubric, DEFAULT_NETWORK)
    rubric.file.raise_problems()
    return rubric, {test.name: test for test in found}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course") / "term [1]"
    folder.mkdir()
    (folder / "test_lab.py").write_text(TESTS)
    (folder / "conftest.py").write_text(CONFTEST)
    (folder / "pytest.ini").write_text("[pytest]\naddopts = -k fails")
    named = ["test_lab.py: 1", "./test_lab.py::test_passes: {points: 5, seconds: 9}"]
    named += ["test_lab.py::TestEach: 2", "test_lab.py::TestEach::test_one[R1]: 3"]
    return collected(folder, "".join(f"  {line}\n" for line in named))


def test_the_narrowest_name_gives_a_test_its_points(course):
    _, tests = course
    assert tests["test_passes"].question == ("test_lab.py::test_passes", 5, "The answer is right.")
    assert [test.question.worth for test in tests.values()] == [5, 1, 1, 1, 1, 1, 1, 1, 3, 2]
    assert (tests["test_passes"].seconds, tests["test_fails"].seconds) == (9, 120)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "verdict", "reason"),
    [
        ("test_nothing", "skipped", "no neighbour runs BFD"),
        slow("test_passes", "passed", ""),
        slow("test_fails", "failed", "it is off\nassert 42 == 41"),
        slow("test_expected_to_fail", "skipped", "It is marked as expected to fail. later"),
        slow("test_teardown", "failed", "KeyError: 'left'"),
        slow("test_exits", "failed", "The test did not run to its end: pytest ended with status 0."),
        slow("test_stops_pytest", "failed", "The test did not run to its end: pytest ended with status 0."),
        slow("TestEach::test_one", "skipped", "[R2] not today"),
        slow("TestEach::test_one[R1]", "passed", ""),
    ],
)
def test_only_a_test_that_ran_and_passed_earns_its_points(course, name, verdict, reason):
    rubric, tests = course
    finding = own_tests.run(tests[name], rubric, DEFAULT_NETWORK, 120)
    assert (finding.verdict, "".join(finding.mismatches)) == (verdict, reason)


@pytest.mark.slow
def test_a_test_that_hangs_is_ended_with_all_that_it_started(course):
    rubric, tests = course
    finding = own_tests.run(tests["test_hangs"], rubric, DEFAULT_NETWORK, 20)
    assert finding.mismatches == ["It did not end within 20 s."]
    child = Process(int((rubric.folder / "child").read_text()))
    assert wait_for(lambda: not child.arguments(), 10)


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        ("", "test_absent.py", "rubric.yml:2: there is no file .*test_absent.py"),
        slow("def test_one(): pass", "test_it.py::test_on", 'no test "test_on". Did you mean "test_one"'),
        slow("import nowhere", "test_it.py", "(?s)cannot collect .*No module named 'nowhere'"),
        slow("def test_one(:", "test_it.py", "(?s)cannot collect .*SyntaxError"),
        slow("def check_one(): pass", "test_it.py", "rubric.yml:2: test_it.py holds no test"),
    ],
)
def test_a_rubric_whose_test_cannot_be_had_is_refused(tmp_path, text, key, message):
    (tmp_path / "test_it.py").write_text(text)
    with pytest.raises(InputError, match=message):
        collected(tmp_path, f"  {key}: 1")
