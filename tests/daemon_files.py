"""The file that a router's daemon gets, from the lab's own templates, without the wait for Ansible."""

import json
from types import SimpleNamespace
from unittest import mock

import jinja2
from ansible.plugins.filter.core import list_of_dict_key_value_elements_to_dict

from router_lab import project
from router_lab.deploy.custom_daemon import config_of
from router_lab.deploy.daemon_settings import daemon_settings, toml_value
from router_lab.topology import Daemon

TEMPLATES = {Daemon.AGENT: "router-agent.toml.j2", Daemon.FRR: "frr.conf.j2", Daemon.BIRD: "bird.conf.j2"}

_JINJA = jinja2.Environment(
    loader=jinja2.FileSystemLoader(project.TEMPLATES),
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
    auto_reload=False,
)
_JINJA.filters |= {
    "items2dict": list_of_dict_key_value_elements_to_dict,
    "lab_settings_of": daemon_settings,
    "lab_toml_value": toml_value,
}


def _built_lab(name):
    return SimpleNamespace(routing_key=SimpleNamespace(read_text=lambda: "0123456789abcdef" * 2))


def carrier_script(plan, name):
    return _JINJA.get_template("follow-carrier.sh.j2").render(lab_node=plan.node_json(plan.nodes[name]))


def daemon_file(plan, name):
    node = plan.nodes[name]
    if node.daemon is Daemon.CUSTOM:
        return json.dumps(config_of(*(view.nodes[name] for view in plan.views)))
    with mock.patch("router_lab.deploy.daemon_settings.Access", _built_lab):
        return _JINJA.get_template(TEMPLATES[node.daemon]).render(
            lab_topology=plan, inventory_hostname=name, lab_node=plan.node_json(node), lab_frr_fastest=True
        )
