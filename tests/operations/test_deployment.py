import re
import shlex
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from tests.servers.deployment import CHECKOUT, unit


@pytest.mark.parametrize("name", ["web", "worker", "intraday", "deliveries", "beat"])
def test_compose_starts_each_process_as_its_unit_does(name):
    (program, *arguments), _ = unit(name)
    chosen = {"${BIND}": "0.0.0.0:8000", "${WORKER_PROCESSES}": "2"}
    service = yaml.safe_load((CHECKOUT / "deploy/compose.yaml").read_text())["services"][name]
    assert shlex.split(service["command"]) == [Path(program).name, *(chosen.get(word, word) for word in arguments)]


def test_the_manual_names_every_setting():
    read = set(re.findall(r'env(?:\.\w+)?\("(\w+)"', (CHECKOUT / "portal/settings.py").read_text()))
    described = set(re.findall(r"^\| `(\w+)` \|", (CHECKOUT / "docs/deployment.md").read_text(), re.MULTILINE))
    assert "DATABASE_URL" in read
    assert read - described == set()


def test_every_dependency_has_a_lower_bound_that_its_tested_version_meets():
    """`make test-lowest` tries the bounds themselves."""
    tested = dict(re.findall(r"^([\w-]+)==(\S+)", (CHECKOUT / "requirements.txt").read_text(), re.MULTILINE))
    for needed in map(Requirement, tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]):
        assert ">=" in {each.operator for each in needed.specifier}, needed
        assert tested[needed.name] in needed.specifier, needed
