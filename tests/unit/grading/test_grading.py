import csv
import io
import tarfile
from ipaddress import IPv4Address, IPv4Network

import pytest

from router_lab.analysis import Expected, FailureState, Hop
from router_lab.deploy import custom_daemon
from router_lab.errors import InputError
from router_lab.grading.bench import DEFAULT_NETWORK, Bench
from router_lab.grading.checks import CHECKS
from router_lab.grading.page import grade_html
from router_lab.grading.paths import Paths
from router_lab.grading.rubric import DEFAULT_RUBRIC, Checks, load_rubric
from router_lab.grading.scores import Grade, Score, Verdict
from router_lab.grading.sheet import class_csv
from router_lab.grading.submission import Submission, names_of, read_submission
from router_lab.observe.kernel import KernelRoute
from router_lab.topology import Daemon, load_plan


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    return Bench(DEFAULT_NETWORK, load_rubric(DEFAULT_RUBRIC), None, tmp_path_factory.mktemp("bench"))


def paths(bench, changes=(), failures=None, loopbacks=True):
    """The routes of the whole network, but for some: {(router, prefix): (interface, gateway) or None}."""
    whole = Expected(bench.plan)
    hops = {(name, str(to)): way.hops for name in bench.plan.nodes for to, way in whole.routes(name).items()}
    for place, hop in dict(changes).items():
        hops[place] = hop and frozenset({Hop(hop[0], IPv4Address(hop[1]))})
    expected = Expected(bench.plan, failures)
    tables = {name: {} for name in bench.plan.nodes}
    for (name, prefix), found in hops.items():
        if found:
            tables[name][IPv4Network(prefix)] = [KernelRoute(IPv4Network(prefix), 20, "boot", found)]
    return Paths(expected, {name: tables[name] for name in tables.keys() - expected.failures.off}, loopbacks)


def test_the_default_rubric_has_every_check_of_routes_and_its_network_suits_them(bench):
    others = ("must_reach", "must_not_reach", "sessions", "no_leak")
    assert {*bench.rubric.items, *others} == {*CHECKS} == {*Checks.model_fields}
    assert sum(item.points for item in bench.rubric.items.values()) == 100
    assert ([link.name for link in bench.cuts], bench.victim) == (["fast", "medium", "slow"], "R2")


def test_a_longer_path_is_delivered_but_is_not_the_best(bench):
    right = paths(bench)
    assert [*right.undelivered(), *right.detours(), *right.without_default()] == []
    direct = paths(bench, {("R1", "10.255.0.4/32"): ("eth2", "10.0.4.2")})
    assert list(direct.undelivered()) == []
    assert list(direct.detours()) == [
        "From R1 to R4 at 10.255.0.4: the best is by 10.0.1.2 on eth1; found 10.0.4.2 on eth2."
    ]


@pytest.mark.parametrize(
    ("changes", "failures", "mismatch"),
    [
        ({("R2", "10.255.0.4/32"): ("eth1", "10.0.1.1")}, None, "it loops, R1 > R2 > R1"),
        ({("R4", "10.255.0.1/32"): None}, None, "R4 has no route"),
        ({("R4", "10.255.0.1/32"): ("eth4", "10.0.6.2")}, None, "C2 has no route"),
        ({}, FailureState(off=frozenset({"R2"})), "R1 sends it to 10.0.1.2 on eth1, where nobody answers"),
    ],
)
def test_a_lost_packet_is_followed_to_where_it_dies(bench, changes, failures, mismatch):
    assert mismatch in "\n".join(paths(bench, changes, failures).undelivered())


def test_a_rubric_can_do_without_loopbacks(bench):
    assert list(paths(bench, {("R4", "10.255.0.1/32"): None}, loopbacks=False).undelivered()) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("checks:\n  rotes: 5", 'rubric.yml:2: unknown key "rotes". Did you mean "routes"'),
        ("checks:\n  memory: 5", r"rubric.yml:2: .*megabytes\" is missing"),
        ("checks: {routes: -1}", "rubric.yml:1:"),
        ("checks:\n  routes: 1\n  best_path:", 'rubric.yml:3: "best_path" has no points'),
        ("checks: {}", "gives no check its points"),
        (
            "checks: {routes: 1}\npackages: ['gcc; reboot']",
            "rubric.yml:2: .*not the name of a Debian package",
        ),
    ],
)
def test_a_wrong_rubric_is_refused(tmp_path, text, message):
    (tmp_path / "rubric.yml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_rubric(tmp_path / "rubric.yml")


def test_a_network_that_cannot_show_a_check_is_refused(bench, tmp_path):
    (tmp_path / "line.yml").write_text("nodes: [A, B]\nlinks: [[A, B]]")
    with pytest.raises(InputError) as refusal:
        Bench(tmp_path / "line.yml", bench.rubric, None, tmp_path)
    assert len(str(refusal.value).splitlines()) == 4


def test_a_router_that_names_its_daemon_keeps_it(tmp_path):
    (tmp_path / "rubric.yml").write_text("checks: {routes: 1}\npackages: [make]")
    (tmp_path / "net.yml").write_text("Base: ring:3\nnodes: {R1: {Daemon: bird}, R2: {daemon: custom}}")
    bench = Bench(tmp_path / "net.yml", load_rubric(tmp_path / "rubric.yml"), None, tmp_path)
    plan = bench.plan_for(Submission(Daemon.FRR))
    assert ([node.daemon for node in plan.routers], plan.packages) == (["bird", "frr", "frr"], ("make",))


def test_a_custom_daemon_needs_its_folder(tmp_path):
    for text, message in ("", 'net.yml:2: .* needs "program"'), ("program: x", "net.yml:3: .* no daemon.yml"):
        (tmp_path / "net.yml").write_text(f"base: ring:3\ndaemon: custom\n{text}")
        with pytest.raises(InputError, match=message):
            load_plan(tmp_path / "net.yml")


def test_a_program_is_packed_with_its_commands_as_text(tmp_path):
    (tmp_path / "daemon.yml").write_bytes("START: ./run '{{ 1 }}' %n\r\n".encode("utf-16"))
    (tmp_path / "run").write_text("#!/bin/sh")
    (tmp_path / ".git").mkdir()
    (tmp_path / ".git/HEAD").touch()
    with tarfile.open(fileobj=io.BytesIO(custom_daemon.pack(tmp_path))) as archive:
        assert archive.getnames() == ["program/daemon.yml", "program/run", "build", "start"]
        assert archive.getmember("program/run").mode == 0o755
        assert archive.extractfile("start").read() == b"./run '{{ 1 }}' %n\n"


@pytest.mark.parametrize("name", ["daemon.yml", "R1.frr.conf"])
def test_a_submission_cannot_link_to_the_teacher_s_files(tmp_path, name):
    (tmp_path / "solution").write_text("start: secret")
    (tmp_path / "student").mkdir()
    (tmp_path / "student" / name).symlink_to(tmp_path / "solution")
    with pytest.raises(InputError, match="is a link"):
        read_submission(str(tmp_path / "student"), ["R1"])


def test_a_folder_that_is_too_large_is_refused(tmp_path):
    with (tmp_path / "core").open("wb") as file:
        file.truncate(2**40)
    with pytest.raises(InputError, match="limit of 32 MiB"):
        custom_daemon.pack(tmp_path)


def test_submissions_with_one_folder_name_are_told_apart():
    assert names_of(["a/lab", "b/lab", "c/", "agent"]) == ["a/lab", "b/lab", "c", "agent"]


@pytest.mark.parametrize("text", ["=1+1", " @SUM(A1)", "\t-2", "a;+1", 'a;"=1', "\uff1d1", "a\r=1", "a,=1"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_is_a_formula(text, delimiter):
    sheet = class_csv([Grade(text, (Score("routes", 1.5, Verdict.PASSED),), text)])
    rows = list(csv.reader(io.StringIO(sheet), delimiter=delimiter))
    assert len(rows) == 2
    assert not [cell for cell in rows[1] if cell.lstrip(' "').startswith(tuple("=+-@\uff1d"))]


def test_a_lab_that_failed_is_no_zero():
    ungraded = Grade("ann", (Score("routes", 5, Verdict.NOT_REACHED),), "No lab.", is_graded=False)
    assert class_csv([ungraded]).splitlines()[1] == "ann,,5,,No lab."


def test_what_a_student_wrote_stays_text_on_the_page(bench):
    tag = "<script>alert(1)</script>"
    page = grade_html(
        Grade(tag, (Score("routes", 1, Verdict.FAILED, "", (tag,)),), tag, logs={"R1": tag}), bench
    )
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 5
