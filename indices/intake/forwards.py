"""Tells forward exchange rates from closing ones. They are so alike that no later check would notice a mix-up."""

import re

import numpy as np

from indices.intake.draft import Draft, distinct
from indices.intake.reading import quoted
from indices.intake.values import categorical

_FORWARD = re.compile(r"(?<!carried )\b(forwards?|fwds?|outrights?)\b(?! (look|fill))")
_SPOT = re.compile(r"\bspot\b")
_ONE_MONTH = re.compile(r"(?<![0-9])1 ?m\b|\b(1|one) month\b")
_OTHER_TERM = re.compile(
    r"(?<![0-9])([2-9]|1[0-9]) ?(m|months?)\b|(?<![0-9])[1-9] ?(w|y|weeks?|years?)\b"
    r"|\b(two|three|six|nine|twelve) months?\b|\bone (week|year)\b|\b(points|pips|premium)\b"
)
_OF_TERMS = re.compile(r"(?i)tenor|maturity|term|(rate.?)?type")
_SHORT_TERM = re.compile(r"[0-9]+ ?(d|days?)|[ots] ?[nw]|overnight|tom next")  # a whole cell in a column of terms
_CURE = "give outright rates for one month, and a column named source that says close or forward"


def is_forward(text: str) -> bool:
    """Say whether a cell such as "1M Forward" or "FWD" names one-month forward rates."""
    words = _words(text)
    return bool(_FORWARD.search(words) or _ONE_MONTH.search(words)) and not _OTHER_TERM.search(words)


def mark_forwards(draft: Draft) -> None:
    """Give the source "forward" to the rates that the file calls so. Refuses other terms, and an unclear file."""
    of_terms = (cells for header, cells in draft.unused.items() if _OF_TERMS.fullmatch(header))
    terms = [text for cells in of_terms for text in distinct(cells, draft.reading.name)[1] if text]
    titles = [" ".join(filter(None, row)) for row in draft.layout.titles]
    # Of the whole file. A "1M" here may be the period of a download, and a long text is a disclaimer.
    wholes = [re.split(r"[/\\]", draft.reading.path)[-1], *(text for text in titles if len(text) < 150)]
    wholes += [] if draft.layout.is_wide else draft.columns["per_eur"].headers
    said = [text for text in wholes if _FORWARD.search(_words(text))]
    codes, labels = draft.coded("currency")
    others = [each for each in [*said, *terms, *labels] if _OTHER_TERM.search(_words(each))]
    for text in others + [each for each in terms if _SHORT_TERM.fullmatch(_words(each))]:
        raise draft.reading.refusal(f"{quoted(text)} is not a rate for one month; {_CURE}")
    for header in filter(is_forward, draft.unused):
        draft.reading.warn(f"the column {quoted(header)} is not read; {_CURE}")
    if sources := [*filter(None, [*draft.coded("source")[1], draft.options.source])]:
        for text in () if any(map(is_forward, sources)) else filter(is_forward, [*terms, *labels]):
            raise draft.reading.refusal(f"it says {quoted(text)}, but its source is {quoted(sources[0])}; {_CURE}")
        return
    marked = np.array([*map(is_forward, labels), False])[codes]
    said += filter(is_forward, terms)
    if said and not marked.any():
        if any(_SPOT.search(_words(text)) for text in said) or len(set(map(is_forward, terms))) > 1:
            raise draft.reading.refusal(f"it says {quoted(said[0])}, but not which of its rates are forward; {_CURE}")
        marked[:] = True
    if marked.any():
        draft.reading.note("The file says that it has forward rates. They are read as those for one month.")
        draft.values["source"] = categorical(
            ["close", "forward"], np.broadcast_to(marked, len(draft.rows)).astype(np.int8)
        )


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text[:300].lower())
