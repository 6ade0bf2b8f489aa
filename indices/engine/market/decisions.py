"""What people have decided for one family, as opposed to what the market did."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal

from indices.engine.market.action_types import ROUTINE
from indices.engine.market.actions import Action
from indices.engine.market.compositions import Composition

ActionKey = tuple[date, str, str, str]
LONGEST_POSTPONEMENT = timedelta(days=60)  # an action of the same type after that is taken for a new one


@dataclass(frozen=True)
class Decisions:
    compositions: Sequence[Composition] = ()
    # Actions for this family alone. One with the key of an action in the market data takes its place.
    actions: Sequence[Action] = ()
    # The last day on which an index is calculated.
    terminations: Mapping[str, date] = field(default_factory=dict)
    # From this day on, a change that needs approval or notice happens only if it is listed above.
    live_from: date = date.max
    # For each decided action that treats one of the market's: that row and its later namesakes, as they were then.
    market_rows: Mapping[ActionKey, Sequence[Action]] = field(default_factory=dict)
    # By index and in order, the levels that a previous administrator published. Ours go on from the last one.
    official: Mapping[str, Mapping[date, Decimal]] = field(default_factory=dict)
    # For a published day whose hedge counted to another end of its month than the calendar now has: that end.
    month_ends: Mapping[date, date] = field(default_factory=dict)

    def actions_given(self, market: Sequence[Action]) -> dict[ActionKey, Action]:
        """Return each decided action as it applies to the market's current rows, by the key that it was decided under.

        One that treats a row follows it. It takes on corrected terms, moves to the date to which the row is postponed,
        and is left out if the row is cancelled.
        """
        found = {action.key: action for action in self.actions}
        for key, (original, *others) in self.market_rows.items():
            decided, taken = found.pop(key), {*found, *(each.key for each in others)}
            # A routine action recurs, so the next one cannot be told from a postponement.
            last = key[0] if original.type in ROUTINE else key[0] + LONGEST_POSTPONEMENT
            rows = (each for each in market if each.id == key[1] and each.key[1:] == key[1:] and each.key not in taken)
            if row := next((each for each in rows if key[0] <= each.ex_date <= last), None):
                chosen = {name: value for name, value in asdict(decided).items() if value != getattr(original, name)}
                found[key] = replace(row, **chosen)
        return found
