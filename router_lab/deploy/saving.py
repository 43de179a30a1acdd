"""Writes the routers' configurations to the controller: for `save`, and before hand-made ones are lost."""

from __future__ import annotations

import itertools
import os
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from router_agent.config.text import UnreadableText, read_text
from router_lab.deploy.node_configs import NodeConfig, read_configs
from router_lab.errors import LabError
from router_lab.host.programs import write_atomically
from router_lab.host.spec import LabSpec
from router_lab.remote.access import Access, owner, write_for_owner
from router_lab.topology import Daemon, Plan
from router_lab.topology.built import built_nodes

DEFAULT_FOLDER = "configs"  # beside the topology, from where `config` counts its paths
_SECONDS_TO_SAVE = 60
_SECONDS_TO_KEEP = 6  # a lab that hangs must not hold up `down`


@dataclass(frozen=True, slots=True)
class SavedFile:
    node: str
    daemon: Daemon
    path: Path
    is_hand_made: bool
    is_named: bool  # the topology has it as this router's `config` already
    backup: Path | None = None  # where the file that it replaced is now


def save(plan: Plan, folder: Path | None = None) -> tuple[list[SavedFile], list[str]]:
    """Also returns the names of the routers that did not answer. The others are saved all the same."""
    Access(plan.name).require()
    folder = folder or plan.source.parent / DEFAULT_FOLDER
    clients = {node.name for node in plan.clients}
    routers = {name: node for name, node in built_nodes(plan.name).items() if name not in clients}
    configs, silent = read_configs(plan.name, routers, _SECONDS_TO_SAVE)
    if not configs and not silent:
        raise LabError(f'no router of lab "{plan.name}" has a routing configuration to save.')
    if configs and not folder.is_dir():
        folder.mkdir(parents=True)
        os.chown(folder, owner(), -1)
    return [_save_one(plan, config, folder / config.file_name) for config in configs], silent


def _save_one(plan: Plan, config: NodeConfig, path: Path) -> SavedFile:
    node = plan.nodes.get(config.node)
    own = node and node.own_config
    is_source = bool(own and own.path.resolve() == path.resolve())
    # If nothing was changed on the router, the file that it came from is as good, and may be newer.
    backup = None if is_source and not config.is_hand_made else _replace(path, config.text)
    _note(plan.name, "saved", config)
    is_named = is_source and bool(node and node.config)
    return SavedFile(config.node, config.daemon, path, config.is_hand_made, is_named, backup)


def _replace(path: Path, text: str) -> Path | None:
    """A file that differs is first copied, under a name as `cp --backup=numbered` gives it."""
    if not path.exists():
        write_for_owner(path, text)
        return None
    with suppress(UnreadableText):
        if read_text(path, 4 * len(text.encode()) + 4) == text:
            return None
    names = (path.with_name(f"{path.name}.~{number}~") for number in itertools.count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    shutil.copy2(path, backup)
    path.write_text(text)  # in place, so it keeps its owner, its mode and its links
    return backup


@dataclass(frozen=True, slots=True)
class Unsaved:
    """The configurations that were made by hand and never saved."""

    configs: Sequence[NodeConfig] = ()
    silent: Sequence[str] = ()  # the nodes that could not be asked

    @classmethod
    def at_down(cls, lab: str) -> Unsaved:
        if not os.access(Access(lab).known_hosts, os.R_OK):
            return cls()
        configs, silent = read_configs(lab, built_nodes(lab), _SECONDS_TO_KEEP)
        return cls(
            [each for each in configs if each.is_hand_made and not _is_noted(lab, "saved", each)], silent
        )

    @classmethod
    def at_up(cls, plan: Plan) -> Unsaved:
        """Those that `up` may overwrite or remove, and has not kept before."""
        found, lab = cls.at_down(plan.name), LabSpec.load(plan.name)
        left_alone = {
            name
            for name, built in built_nodes(plan.name).items()
            if (node := plan.nodes.get(name)) and not node.runs_daemon
            if lab and (built.provider, lab.debian) == (node.provider, plan.debian)
        }
        at_risk = (each for each in found.configs if each.was_given or each.node not in left_alone)
        return cls([each for each in at_risk if not _is_noted(plan.name, "kept", each)], found.silent)

    def keep(self, lab: str) -> Path:
        """Write them to a new folder that outlives the lab, in the form of `save`."""
        home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "routerlab/unsaved"
        folder = home / f"{lab}-{time.strftime('%Y%m%d-%H%M%S')}"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for config in self.configs:
            write_atomically(folder / config.file_name, config.text)
            _note(lab, "kept", config)
        return folder


def _note(lab: str, what: str, config: NodeConfig) -> None:
    with suppress(OSError):  # it would only be kept once more
        Access(lab).note(what, config.file_name, config.text).touch()


def _is_noted(lab: str, what: str, config: NodeConfig) -> bool:
    return Access(lab).note(what, config.file_name, config.text).exists()
