"""Where each index of a trial would pass from the official levels to ours, for whoever approves going live."""

from datetime import date, datetime
from typing import NamedTuple

from governance.families.taking_over import official_changes
from governance.models import Trial
from governance.trials.report import Report
from indices.engine.rules.family import ONE_DAY
from indices.store.blocks import StoredTables, calendars


class Handover(NamedTuple):
    code: str
    source: str
    day: date
    level: str
    gaps_open: int
    days_without: int  # past calculation days after that level, on which ours would be published as backtested


def handovers_of(trial: Trial, now: datetime) -> list[Handover]:
    """Return the last official level of each index that has any, as the trial's backtest saw them."""
    if trial.status != Trial.Status.DONE:
        return []
    rules, today = trial.rules, trial.rulebook.publication.local_date(now)
    opening = [gap.code for gap in Report.model_validate(trial.report).gaps if gap.opens]
    return [
        Handover(
            code=each.subject,
            source=each.content["source"],
            day=each.effective,
            level=each.content["levels"][-1][1],
            gaps_open=opening.count(each.subject),
            days_without=len(rules.days(calendars(), each.effective + ONE_DAY, today - ONE_DAY)),
        )
        for each in official_changes(rules, StoredTables(trial.last_batch)["official"], today + ONE_DAY)
    ]
