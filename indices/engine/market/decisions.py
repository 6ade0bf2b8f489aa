"""What people have decided for one family, as opposed to what the market did."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from indices.engine.market.actions import Action
from indices.engine.market.compositions import Composition


@dataclass(frozen=True)
class Decisions:
    compositions: Sequence[Composition] = ()
    # Actions for this family alone. One with the key of an action in the market data takes its place.
    actions: Sequence[Action] = ()
    # The last day on which an index is calculated.
    terminations: Mapping[str, date] = field(default_factory=dict)
    # From this day on, a change that needs approval or notice happens only if it is listed above.
    live_from: date = date.max
