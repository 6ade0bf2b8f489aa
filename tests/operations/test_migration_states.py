"""A backup names its migrations, some of which a later release may have squashed."""

import pytest

from portal.backup.schema import plan_to

MIGRATIONS = {
    "0001": "pass",
    "0002": "dependencies = [('sessions', '0001')]",
    "0001_squashed": "replaces = [('sessions', '0001'), ('sessions', '0002')]",
    "0003": "dependencies = [('sessions', '0002')]",
}


@pytest.mark.parametrize(
    ("applied", "planned"),
    [
        (["0001"], ["0001"]),
        (["0001", "0002"], ["0001_squashed"]),
        (["0001", "0001_squashed", "0002", "0003"], ["0001_squashed", "0003"]),
    ],
)
def test_the_state_of_a_backup_is_reached_across_a_squash(db, settings, tmp_path, monkeypatch, applied, planned):
    folder = tmp_path / f"migrations_{len(applied)}"
    folder.mkdir()
    (folder / "__init__.py").touch()
    for name, body in MIGRATIONS.items():
        head = "from django.db import migrations\nclass Migration(migrations.Migration):"
        (folder / f"{name}.py").write_text(f"{head} {body}")
    monkeypatch.syspath_prepend(tmp_path)
    settings.MIGRATION_MODULES = {"sessions": folder.name}
    assert [each.name for each, _ in plan_to([("sessions", name) for name in applied], "It")] == planned
