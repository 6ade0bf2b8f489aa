import re
import shlex
from pathlib import Path

import pytest
import yaml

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
