"""Faults and scenarios as the tasks of a playbook."""

import json
import re
import signal
import subprocess
import sys

import pytest

from router_lab import Mismatch, project
from router_lab.remote.access import Access
from tests.labs import RULESET, eventually

TOPOLOGY = """
nodes: [R1, R2]
links:
  - {name: near, nodes: [R1, R2], cost: 1}
  - {name: far, nodes: [R1, R2], cost: 5}
"""
NEAR = {"shut": {"node": "R1", "link": "near"}}
QUICKLY = {"measure": False}


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("tasks", TOPOLOGY)


@pytest.fixture(autouse=True)
def _leaves_no_fault(lab):
    yield
    assert not Access(lab.plan.name).fault_journal.exists()
    assert not Access(lab.plan.name).comparison_note.exists()
    lab.wait_until_converged()


@pytest.fixture
def results_of(lab, tmp_path):
    """Runs a play with a task for each set of options, and returns each result with R1's links after it."""

    def run(*calls, hosts="R1"):
        tasks = []
        for options in calls:
            keywords = {key: options[key] for key in ("check_mode", "diff") if key in options}
            fault = {key: value for key, value in options.items() if key not in keywords}
            tasks += [
                {"lab_fault": fault, "register": "result", "ignore_errors": True, **keywords},
                {"raw": "ip -brief link show up | cut -c-4 | grep eth | xargs", "register": "links"},
                {
                    "set_fact": {
                        "seen": "{{ seen | default([]) + [result | combine({'up': links.stdout | trim})] }}"
                    }
                },
            ]
        copy = {"content": "{{ seen | to_json }}", "dest": str(tmp_path / "{{ inventory_hostname }}.json")}
        local = {"delegate_to": "localhost", "vars": {"ansible_python_interpreter": sys.executable}}
        play = {"hosts": hosts, "gather_facts": False, "tasks": [*tasks, {"copy": copy, **local}]}
        (tmp_path / "play.yml").write_text(json.dumps([play]))
        done = lab.playbook(tmp_path / "play.yml")
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads((tmp_path / "R1.json").read_text())

    return run


def test_a_fault_is_made_once_outlasts_its_playbook_and_is_undone_once(lab, results_of):
    checked, made, again = results_of({**NEAR, "check_mode": True, "diff": True}, NEAR, NEAR)
    assert [(each["changed"], each["up"]) for each in (checked, made, again)] == [
        (True, "eth1 eth2"),
        (True, "eth2"),
        (False, "eth2"),
    ]
    assert checked["diff"] == {"before": "", "after": "shut R1 eth1 (near)\n"}
    assert [flow["status"] for flow in made["step"]["flows"]] == ["delivered"] * 2
    same = {"shut": {"node": "R1", "interface": "eth1"}, "state": "absent"}
    assert [
        (each["changed"], each["up"]) for each in results_of(NEAR, {**same, "check_mode": True}, same, same)
    ] == [
        (False, "eth2"),
        (True, "eth2"),
        (True, "eth1 eth2"),
        (False, "eth1 eth2"),
    ]


def test_faults_are_undone_one_by_one_and_a_task_that_fails_changes_nothing(results_of):
    results = results_of(
        {"drop": "near", "expect": {"lost": 0}},
        {**NEAR, "name": "first", **QUICKLY},
        {"together": [{"shut": "far"}, {"stop": "R2"}], **QUICKLY},
        {"shut": "naer", "state": "absent"},
        {"restore": "first", **QUICKLY},
        {"stop": "R2", "state": "absent", **QUICKLY},
        {"state": "absent", **QUICKLY},
    )
    assert "lost: expected at most 0" in results[0]["msg"]
    assert results[3]["msg"] == 'lab_fault: the lab has no link "naer". Did you mean "near"?'
    assert [(each.get("faults"), each["up"]) for each in results] == [
        ([], "eth1 eth2"),
        (["shut R1 eth1 (near)"], "eth2"),
        (["shut R1 eth1 (near)", "shut far", "stop the daemon of R2"], ""),
        (None, ""),
        (["shut far", "stop the daemon of R2"], "eth1"),
        (["shut far"], "eth1"),
        ([], "eth1 eth2"),
    ]


def test_the_state_that_a_task_asks_for_holds_afterwards(lab, results_of):
    costs = [{"cost": {"link": "near", "cost": cost}, **QUICKLY} for cost in (50, 60, 50)]
    named = [{**NEAR, "name": name, **QUICKLY} for name in ("first", "second")]
    *_, last_cost, _, _, mixed, misspelt, undone = results_of(
        *costs, *named, {**NEAR, "restore": "all"}, {"restore": "frist"}, {"restore": "second", **QUICKLY}
    )
    assert (last_cost["changed"], last_cost["faults"]) == (True, ["cost 50 on near"])
    assert "cannot be in one task" in mixed["msg"]
    assert (misspelt["changed"], undone["up"]) == (False, "eth1 eth2")
    with pytest.raises(Mismatch, match="a play has made a fault"), lab.fault(shut="far"):
        pass
    assert results_of({"state": "absent", **QUICKLY})[0]["faults"] == []


def test_each_host_of_a_play_may_make_its_own_fault_and_up_undoes_them(lab, results_of):
    own = {"shut": {"node": "{{ inventory_hostname }}", "link": "far"}, **QUICKLY}
    _, again = results_of(own, own, hosts="routers")
    assert (again["changed"], sorted(again["faults"])) == (
        False,
        ["shut R1 eth2 (far)", "shut R2 eth2 (far)"],
    )
    assert "Undo the faults that an earlier run left" in [
        change.text for change in lab.up(options=["--tags=build"]).changes
    ]


def test_the_shipped_playbook_shuts_an_interface_and_restores_it(lab):
    done = lab.playbook("playbooks/fault.yml")
    assert done.returncode == 0, done.stdout
    assert "10.255.0.2 via 10.0.2.2 dev eth2" in done.stdout
    assert "10.255.0.2 via 10.0.1.2" not in done.stdout


def test_each_scenario_is_a_task_and_a_failed_one_does_not_stop_the_next(lab, tmp_path):
    (tmp_path / "a.yml").write_text("steps: [{drop: near, expect: {lost: 0}}]")
    (tmp_path / "b.yml").write_text("{name: '{{ 7 * 7 }}', steps: [{shut: far}]}")
    variables = {"lab_failover_scenarios": [str(tmp_path / "a.yml"), str(tmp_path / "b.yml")]}
    done = lab.playbook("failover.yml", "-e", json.dumps({**variables, "lab_failover_report": str(tmp_path)}))
    assert done.returncode == 2
    verdicts = re.findall(r"(?ms)^TASK \[lab_failover : (a|\{\{ 7 \* 7 }})] .*?^(ok|fatal):", done.stdout)
    assert verdicts == [("a", "fatal"), ("{{ 7 * 7 }}", "ok")]
    assert re.search(r"failed=2 .* rescued=0 +ignored=0", done.stdout)  # the scenario, and the run's verdict
    assert "WARNING" not in done.stdout + done.stderr
    assert "--limit does not choose what fails" in lab.playbook("failover.yml", "--limit=R1").stdout


def test_up_shows_a_diff_and_refuses_tags_that_choose_nothing(lab):
    done = lab.command(
        "up", "--check", "--diff", "--tags=configure", "--limit=R1", "-e", "lab_agent_debug=true"
    )
    assert re.search(r"(?m)^\+ExecStart=.* --debug", done.stdout), done.stdout
    done = lab.command("up", "--tags=confgure")
    assert (done.returncode, "leave nothing to run" in done.stderr) == (1, True)


def daemons(lab):
    return [lab.run(name, "systemctl is-active router-agent frr || true").split() for name in ("R1", "R2")]


@pytest.mark.slow
def test_a_play_without_the_routers_can_still_compare(lab, tmp_path):
    (tmp_path / "s.yml").write_text("steps: [{shut: near}]")
    settings = {"scenarios": [str(tmp_path / "s.yml")], "compare": ["frr"], "report": str(tmp_path)}
    variables = {f"lab_failover_{key}": value for key, value in settings.items()}
    play = {"hosts": "localhost", "gather_facts": False, "roles": ["lab_failover"], "vars": variables}
    (tmp_path / "play.yml").write_text(json.dumps([play]))
    done = lab.playbook(tmp_path / "play.yml", "-e", "lab_agent_debug=true")
    assert done.returncode == 0, done.stdout
    assert "--debug" in lab.run("R1", "systemctl cat router-agent")  # the run's variables reach the routers
    assert json.loads((tmp_path / "report.json").read_text())["scenarios"][0]["daemon"] == "frr"
    assert daemons(lab) == [["active", "inactive"]] * 2
    lab.up()


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_daemons_come_back_after_an_interrupted_comparison(lab, tmp_path, number):
    (tmp_path / "long.yml").write_text("steps: [{drop: near, watch_ms: 600000}]")
    (tmp_path / "short.yml").write_text("steps: [{wait: 100ms}]")
    command = [sys.executable, "-m", "router_lab", "failover", "-i", lab.path, "--report", tmp_path]
    with subprocess.Popen([*command, tmp_path / "long.yml", "--compare=frr"], cwd=project.ROOT) as run:
        try:
            eventually(lambda: "drop" in lab.run("R2", RULESET), 300)
            assert daemons(lab) == [["inactive", "active"]] * 2
            run.send_signal(number)
            run.wait(300)
        finally:
            run.kill()
    if number == signal.SIGKILL:
        assert lab.failover(tmp_path / "short.yml", report=tmp_path).passed
    assert daemons(lab) == [["active", "inactive"]] * 2
