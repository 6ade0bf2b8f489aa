"""An action and its treatment, in words for a client."""

from dataclasses import asdict

from governance.wording.tables import TextTable, figure, table
from indices.engine.market.actions import Action
from indices.engine.market.events import IndexEvent


def treatment_in_words(event: IndexEvent) -> str:
    return event.effect.in_words(event.treatment)


def type_in_words(name: str) -> str:
    return name.replace("spin_off", "spin-off").replace("_", " ").capitalize()


def terms_table(action: Action) -> list[TextTable]:
    labels = {"ex_date": "Ex-date", "id": "Security", "other_id": "Other security", "mic": "Exchange"}
    labels |= {"reit_amount": "Part taxed at the REIT rate", "exempt_amount": "Part that is not taxed"}
    labels |= {"original_date": "Suspended since"} if action.suspended_since else {}
    rows = (
        [labels.get(name, type_in_words(name)), _in_words(value)]
        for name, value in (asdict(action) | {"type": type_in_words(action.type)}).items()
        if value is not None
    )
    return table("Terms", ["Term", "Value"], rows)


def _in_words(value: object) -> object:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return figure(value) if isinstance(value, float) else value
