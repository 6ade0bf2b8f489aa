"""Works out the type of the actions in a history that has no column of types."""

import re

from indices.intake import vocabulary
from indices.intake.headers import AMOUNTS, chosen_for, is_one_of
from indices.intake.layout import ColumnGroup, Layout
from indices.intake.options import Options
from indices.intake.reading import Reading

_RATIOS = ("ratio", "ratio_from", "ratio_to")


def type_by_column(layout: Layout, reading: Reading, options: Options) -> None:
    """Take amounts for dividends and ratios for splits. Where that is in doubt, leave the layout without a type."""
    places, headers = layout.blocks[0].places, layout.headers
    if options.type:
        layout.blocks[0].constants["type"] = options.type
        return
    amounts, ratios = ({name: places[name] for name in names if name in places} for names in (AMOUNTS, _RATIOS))
    free = [place for place, header in enumerate(headers) if chosen_for(header, options.columns) is None]
    specials = [place for place in free if is_one_of(headers[place], vocabulary.SPECIAL_DIVIDENDS)]
    about = " ".join([reading.path, *map(" ".join, layout.titles)]).lower()
    named = [headers[place] for name, place in places.items() if name in ("ex_date", *AMOUNTS)]
    of_dividends = any(is_one_of(each, vocabulary.DIVIDENDS, vocabulary.EX_DIVIDEND) for each in named)
    of_splits = "split" in about or "ratio" not in places or is_one_of(headers[places["ratio"]], vocabulary.SPLITS)
    if "ticker" in places and "new" in headers[places["ticker"]].lower() and not (amounts or ratios):
        layout.blocks[0].constants["type"] = "ticker_change"
    if (ratios and not of_splits) or not (amounts or ratios):
        return
    if amounts and not of_dividends:
        if ratios or places.keys() & {"price", "other_id"} or re.search("split|special|capital|merger", about):
            return
        if not re.search("dividend|distribution", about):
            layout.warnings.append("it has no column of types, so its amounts are taken as dividends (see --type)")
    shared = {name: place for name, place in places.items() if name not in amounts | ratios}
    typed = {
        "dividend": amounts,
        "special_dividend": {"amount": specials[0]} if specials and amounts else {},
        "split": ratios,
    }
    layout.blocks = [ColumnGroup(shared | terms, {"type": kind}) for kind, terms in typed.items() if terms]
    layout.has_typed_columns = True
