import pytest
from django.core.management import CommandError

from tests.cases.running import REFUSED, WORKED, backtest, rows_of, written


@pytest.mark.parametrize("name", WORKED)
def test_worked_case(name, tmp_path):
    printed, _ = backtest(*written(WORKED[name], tmp_path))
    expected = rows_of(WORKED[name]["files"]["expected.csv"])
    by_key = {(row["date"], row["index"]): row for row in printed}
    assert len(printed) == len(expected)
    for wanted in expected:
        row = by_key[wanted["date"], wanted["index"]]
        assert float(row["level"]) == pytest.approx(float(wanted["level"]), rel=1e-10)
        assert row["published"] == wanted.get("published", row["published"])


@pytest.mark.parametrize("name", REFUSED)
def test_refusal_names_its_cause(name, tmp_path):
    with pytest.raises(CommandError) as refusal:
        backtest(*written(REFUSED[name], tmp_path))
    assert [word for word in REFUSED[name]["refusal_names"] if word.lower() not in str(refusal.value).lower()] == []
