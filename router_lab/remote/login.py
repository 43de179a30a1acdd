"""Reaches a host, or a machine that exists already, with the user's own SSH set-up."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from typing import Any

from router_lab.host.spec import Login

PYTHON = "/usr/bin/python3"
# After the user's options, since ssh keeps the first value that it is given.
_DEFAULTS = ("-oBatchMode=yes", "-oConnectTimeout=30", "-oServerAliveInterval=30")


def ssh_command(login: Login, command: Sequence[str], *, as_root: bool = True) -> list[str]:
    words = ["ssh", *login.options, *_DEFAULTS, "-T", "-l", login.user]
    words += ["-p", str(login.port)] if login.port else []
    words += ["-i", login.key_file] if login.key_file else []
    sudo = ["sudo", "-n"] if as_root and login.user != "root" else []
    return [*words, "--", login.host, shlex.join([*sudo, *command])]


def ansible_variables(login: Login) -> dict[str, Any]:
    variables = {
        "ansible_host": login.host,
        "ansible_user": login.user,
        "ansible_port": login.port,
        "ansible_ssh_private_key_file": login.key_file,
        "ansible_ssh_common_args": shlex.join(login.options),
        "ansible_python_interpreter": PYTHON,
    }
    return {name: value for name, value in variables.items() if value}
