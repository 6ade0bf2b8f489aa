"""Finds the handler of each effect. An effect whose handler does not exist makes this import fail."""

from collections.abc import Callable
from pkgutil import resolve_name

from indices.engine.market.effects import EFFECTS
from indices.engine.market.events import IndexEvent
from indices.engine.treatments.opening import Opening

HANDLERS: dict[str, Callable[[Opening, IndexEvent], None]] = {
    name: resolve_name(f"{__package__}.{effect.handler}") for name, effect in EFFECTS.items()
}


def handle(opening: Opening, event: IndexEvent) -> None:
    """Apply an event to the basket, unless it does not concern a security in that position."""
    security, holdings = event.action.id, opening.holdings
    position = "frozen" if security in holdings.frozen else "constituent" if security in holdings.shares else "outsider"
    if position in event.effect.applies_to:
        HANDLERS[event.kind](opening, event)
