import json
import shlex
import subprocess

import pytest

from router_lab.analysis import FailureState
from router_lab.deploy.host_spec import host_spec
from router_lab.deploy.inventory import host_variables
from router_lab.errors import InputError
from router_lab.host.spec import LabSpec
from router_lab.remote.login import ssh_command
from router_lab.scenarios.load import read_fault

PAIR = "nodes: [A, B]\nlinks: [[A, B]]\n"
EXISTING = "provider: ssh\nnodes: {A: {ansible_host: a}, B: {ansible_host: b}}\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("provider: ssh\n" + PAIR, ':2: "A" has the provider ssh, so it needs an "ansible_host"'),
        ("hosts: [east]\nnodes: {A: {host: est}}\nlinks: []", 'not under hosts. Did you mean "east"'),
        ("nodes: {A: {host: east}}\nlinks: []", 'host "east" is not under hosts'),
        ("hosts: [A]\n" + PAIR, "name of a host and of a node"),
        ("hosts: {x: {ansible_host: s}, y: {ansible_host: S}}\n" + PAIR, '"y" and "x" are the same machine'),
        ("hosts: {x: {ansible_connection: local}, y: }\n" + PAIR, 'needs an "address"'),
        ("hosts: {x: {ansible_host: -oProxyCommand=id}}\n" + PAIR, "is not a host name"),
        ("hosts: {x: {ansible_user: 'a b'}}\n" + PAIR, "is not a user name"),
        ('hosts: {x: {ansible_ssh_common_args: "-o \'x"}}\n' + PAIR, "No closing quotation"),
        ("hosts: {x: {mtu: 600}}\n" + PAIR, "mtu must be greater than or equal to 626"),
        ("libvirt_uri: qemu+ssh://server/system\n" + PAIR, "is not a local system daemon"),
        ("accelerator: xen\n" + PAIR, "accelerator must be"),
        ("nodes: {A: {provider: qemu, memory_mb: 64}}\nlinks: []", "memory_mb must be greater"),
        ("provider: qemu\nnodes: [A]\nlinks: [" + "[A], " * 128 + "]", '"A" has 128 links; a VM takes 127'),
        ("nodes: [A, B, C]\nlinks: [{nodes: [A, B, C], cable: true}]", "a cable has two ends"),
        ("nodes: {A: {provider: ssh, ansible_host: a}, B: }\nlinks: [[A, B]]", 'cannot join "A"'),
        (EXISTING + "links: [{nodes: {A: {interface: lo}, B: }}]", "is not the name of a network card"),
        (EXISTING + "links: [{nodes: {A: {interface: '*'}, B: }}]", "is not the name of a network card"),
        (
            EXISTING + "links: [{nodes: {A: {interface: eth1}, B: }}, {nodes: {A: {interface: eth1}}}]",
            'eth1 of "A" is on link "A-B" already',
        ),
    ],
)
def test_a_wrong_key_is_refused_with_its_cause(plan_of, text, cause):
    with pytest.raises(InputError) as refusal:
        plan_of(text)
    assert cause in str(refusal.value)


def test_only_links_between_hosts_lose_room_to_vxlan(plan_of):
    plan = plan_of("""
        hosts: {x: , y: {mtu: 9000}, z: {mtu: 9000}}
        nodes: {A: {host: x}, B: {host: x}, C: {host: y}, D: {host: z}}
        links: [[A, B], [B, C], [C, D]]
    """)
    assert [link.mtu for link in plan.links.values()] == [1500, 1450, 1500]
    vnis = [link.vni for link in host_spec(plan).links]
    assert vnis[0] == 0
    assert len(set(vnis)) == 3


def test_a_spec_survives_being_stored(plan_of):
    spec = host_spec(plan_of("hosts: {x: {ansible_ssh_common_args: -J gate}, y: }\n" + PAIR), "y")
    assert LabSpec.from_json(json.loads(json.dumps(spec.as_json()))) == spec


def test_the_controller_can_be_one_of_the_hosts(plan_of):
    plan = plan_of("hosts: {desk: {ansible_connection: local, address: 192.0.2.1}, rack: }\n" + PAIR)
    assert [node.name for node in host_spec(plan).nodes_here] == ["a"]
    assert list(host_variables(plan)) == ["rack"]


def test_timers_are_slower_where_a_vm_may_be_emulated(plan_of):
    def hello(text):
        return plan_of(text + PAIR).nodes["A"].routing.ospf.hello_interval

    assert hello("") == hello("provider: qemu\naccelerator: kvm\n") == 1
    assert hello("provider: qemu\naccelerator: tcg\n") == hello("provider: qemu\nhosts: [far]\n") == 2
    assert hello("provider: qemu\naccelerator: tcg\nagent: {ospf: {hello_interval: 1}}\n") == 1


@pytest.mark.parametrize(("link", "ends_down"), [("[A, B]", 1), ("{nodes: [A, B], cable: true}", 2)])
def test_carrier_follows_between_existing_machines_only_if_the_file_says_so(plan_of, link, ends_down):
    plan = plan_of(f"{EXISTING}links: [{link}]")
    assert len(FailureState(down=frozenset(plan.nodes["A"].interfaces)).without_carrier(plan)) == ends_down


def test_one_file_serves_existing_machines_and_containers(plan_of):
    text = """
        nodes: {R: {ansible_host: r}, C: {ansible_host: c, role: client}}
        links: [{nodes: {R: , C: {interface: enp0s8}}}, [R]]
    """
    existing, made = (plan_of(f"        provider: {each}{text}").nodes["C"] for each in ("ssh", "container"))
    assert (existing.interfaces[0].name, made.interfaces[0].name) == ("enp0s8", "enp0s8")
    assert [str(route.to) for route in made.routes] == ["0.0.0.0/0"]
    assert [str(route.to) for route in existing.routes] == ["10.0.2.0/24", "10.255.0.1/32"]


def test_ssh_reads_a_login_as_it_was_written(plan_of, tmp_path):
    plan = plan_of(
        "hosts: {x: {ansible_host: rack, ansible_user: ann, ansible_port: '2222', "
        "ansible_ssh_private_key_file: my key, ansible_ssh_common_args: -o ConnectTimeout=5}}\n" + PAIR
    )
    (tmp_path / "my key").touch()
    ssh, *arguments = ssh_command(plan.hosts["x"].login, ["echo", "a b"])
    settings = subprocess.check_output([ssh, "-G", *arguments], text=True).splitlines()  # connects nowhere
    wanted = {"hostname rack", "user ann", "port 2222", "connecttimeout 5", f"identityfile {tmp_path}/my key"}
    assert wanted <= set(settings)
    assert shlex.split(arguments[-1]) == ["sudo", "-n", "echo", "a b"]


def test_a_named_interface_renames_no_other_that_it_need_not(plan_of):
    plan = plan_of("nodes: [A]\nlinks: [{nodes: {A: {interface: eth2}}}, [A], [A]]")
    assert [own.name for own in plan.nodes["A"].interfaces] == ["eth2", "eth1", "eth3"]


def test_files_that_call_a_named_interface_by_its_number_still_open(plan_of):
    """The first release named a container's interfaces eth1, eth2 and so on, whatever `interface` said."""
    plan = plan_of("""
        nodes: {A: {agent: {interfaces: [{name: eth1, cost: 7}]}}, B: }
        links: [{nodes: {A: {interface: enp0s8}, B: }}]
    """)
    assert plan.nodes["A"].cost_of("enp0s8") == 7
    assert read_fault(plan, "shut", {"node": "A", "interface": "eth1"})[1] == "shut A enp0s8 (A-B)"
