"""What a host lacks for a lab. It only looks, so `doctor` can ask without root."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from router_lab.host.capacity import Resource, narrow_paths, resources
from router_lab.host.image import Recipe
from router_lab.host.programs import is_installed
from router_lab.host.providers import PROVIDERS, machines_here
from router_lab.host.spec import LabSpec


@dataclass(frozen=True, slots=True)
class Survey:
    packages: list[str]  # to install
    recipes: dict[str, Recipe]  # by provider
    resources: list[Resource]
    obstacles: list[str]

    @property
    def problems(self) -> list[str]:
        """What the user has to mend."""
        return [*self.obstacles, *(str(resource) for resource in self.resources if resource.is_short)]


def missing_packages(provider: str) -> set[str]:
    return {package for name, package in PROVIDERS[provider].needs.items() if not is_installed(name)}


def survey(lab: LabSpec, wheels: Sequence[str], packages: Sequence[str]) -> Survey:
    providers = sorted({node.provider for node in lab.nodes_here})
    recipes = {name: kind(wheels, packages) for name in providers if (kind := PROVIDERS[name].recipe)}
    missing = sorted({package for name in providers for package in missing_packages(name)})
    obstacles = list(dict.fromkeys(each for name in providers for each in PROVIDERS[name].obstacles(lab)))
    if obstacles:
        return Survey(missing, recipes, [], obstacles)
    image_mb = sum({each.name: each.disk_mb for each in recipes.values() if not each.is_built()}.values())
    found = list(resources(lab, machines_here(lab), image_mb))
    return Survey(missing, recipes, found, list(narrow_paths(lab)) if recipes else [])
