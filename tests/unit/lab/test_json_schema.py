import json
from functools import cache

import jsonschema
import pytest
import yaml

from router_lab import project
from router_lab.cli.schema import SCHEMAS
from router_lab.deploy.daemon_settings import daemon_settings

FILES = {
    "topology": [
        project.ROOT / project.DEFAULT_TOPOLOGY,
        *(project.ROOT / "inventory/examples").glob("*.yml"),
    ],
    "scenario": list((project.ROOT / "playbooks/scenarios").glob("*.yml")),
}


@cache
def validator(kind):
    schema = SCHEMAS[kind]()
    draft = jsonschema.validators.validator_for(schema)
    draft.check_schema(schema)
    return draft(schema)


@pytest.mark.parametrize("kind", SCHEMAS)
def test_the_published_schema_is_the_current_one(kind):
    published = json.loads((project.ROOT / f"schemas/{kind}.json").read_text())
    assert published == validator(kind).schema, f"run: ./lab schema {kind} > schemas/{kind}.json"


@pytest.mark.parametrize("kind", FILES)
def test_every_shipped_file_fits_its_schema(kind):
    assert FILES[kind]
    for path in FILES[kind]:
        validator(kind).validate(yaml.safe_load(path.read_text()))


def test_a_routers_whole_configuration_fits_the_agents_schema(plan_of):
    plan = plan_of("{agent: {security: {key: secret}}, nodes: [R1, R2], links: [[R1, R2]]}")
    validator("agent").validate(daemon_settings(plan, "R1"))


@pytest.mark.parametrize(
    "text",
    [
        "nodes: [R1]",
        "{nodes: {R1: {role: switch}}, links: []}",
        "{nodes: [R1], links: [{nodes: [R1], cots: 1}]}",
        "{nodes: [R1], links: [], agent: {bfd: {enabled: 3}}}",
        "{nodes: [R1], links: [], agent: {bfd: {multiplier: 256}}}",
        "{nodes: [R1], links: [], agent: {ospf: {areas: [{stub: true}]}}}",
    ],
)
def test_the_schema_flags_a_wrong_topology(text):
    with pytest.raises(jsonschema.ValidationError):
        validator("topology").validate(yaml.safe_load(text))
