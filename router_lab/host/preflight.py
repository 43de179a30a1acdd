"""Finds out what a host lacks for a lab. It changes nothing, so `doctor` can run it without root."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from router_lab.host.capacity import Resource, mtu_problems, resources
from router_lab.host.image import Recipe
from router_lab.host.programs import is_installed
from router_lab.host.providers import PROVIDERS, machines_here
from router_lab.host.spec import LabSpec


@dataclass(frozen=True, slots=True)
class Preflight:
    packages: list[str]  # to install
    recipes: dict[str, Recipe]  # by provider
    resources: list[Resource]
    obstacles: list[str]


def missing_packages(provider: str) -> set[str]:
    return {package for name, package in PROVIDERS[provider].needs.items() if not is_installed(name)}


def preflight(lab: LabSpec, wheels: Sequence[str], packages: Sequence[str]) -> Preflight:
    providers = sorted({node.provider for node in lab.nodes_here})
    kinds = {name: kind for name in providers if (kind := PROVIDERS[name].recipe)}
    recipes = {name: kind(wheels, packages, lab.debian) for name, kind in kinds.items()}
    missing = sorted({package for name in providers for package in missing_packages(name)})
    obstacles = list(dict.fromkeys(each for name in providers for each in PROVIDERS[name].obstacles(lab)))
    if lab.has_ipv6 and providers and not Path("/proc/sys/net/ipv6").exists():
        obstacles.append('"families" has ipv6, which this kernel was started without.')
    if obstacles:
        return Preflight(missing, recipes, [], obstacles)
    image_mb = sum({each.name: each.disk_mb for each in recipes.values() if not each.is_built()}.values())
    found = list(resources(lab, machines_here(lab), image_mb))
    return Preflight(missing, recipes, found, list(mtu_problems(lab)) if recipes else [])
