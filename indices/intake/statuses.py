"""Reads what a row says of its own standing: that it is cancelled, only a forecast, or just an early close."""

import re

import numpy as np
import pandas as pd

from indices.intake import vocabulary
from indices.intake.adjusted import adjusted_warning, says_adjusted
from indices.intake.dates import unaccented
from indices.intake.draft import Draft
from indices.intake.headers import is_one_of, rank_in
from indices.intake.numbers import is_no_value
from indices.intake.reading import listed, quoted
from indices.intake.sheet import Mask

_VALID = (
    r"(confirmed|declared|announced|approved|paid|payable|unpaid|completed?|effective|executed|processed|settled|active"
    r"|final|official|actual|valid|verified|normal|ok|a|new|added|add|kept|unchanged|updated|amended|corrected|revised"
    r"|pending|upcoming|scheduled|traded|trading|closed?|bestatigt|confirme|confirmado|confermato)$"
)
VOID = (
    r"((dividend|action|event|offer|payment|issue|trade) )?(cancell?ed|withdrawn|rescinded|revoked|deleted|void(ed)?"
    r"|lapsed|storniert|abgesagt|annulee?|cancelad[oa]|anulad[oa]|annullat[oa]|geannuleerd)$"
    r"|(cancel|delete|removed?|rejected|invalid)$"
)
_CALLED_OFF = r"((\w+ )?|.* (was|is|been) (\w+ )?)(cancell?ed|withdrawn|postponed|suspended)\b"
_CLOSED = (
    r"(markets? |fully )?closed?( all day)?$|(?!settlement)(\w+ )?(holiday|closure)$|full( day)?( clos\w+)?$"
    r"|no trading$|geschlossen$|ferme$"
)
_OPEN = r"open(ed)?$|(normal|regular|full)( trading| session| hours)+$|trading( day)?$"
SHORT_DAY = (
    r".*\b(early[ -]?clos|clos\w+ early|clos\w+ at \d|half[ -]?(trading[ -])?day|half trading|partial|shortened"
    r"|short (day|session)|late open|delayed open|morning (session )?only|verkurzt"
    r"|abbreviated|(open|trading) until|\d[\d:.]* ?([ap]\.?m\.? )?clos|demi[ -]journee|seance ecourtee)"
)
_HOURS = r".*\d[:.h]\d\d|.*\d ?[ap]\.?m"


def _saying(draft: Draft, name: str, pattern: str) -> Mask:
    codes, texts = draft.coded(name)
    said = [bool(text and re.match(pattern, unaccented(text[:200]).replace("_", " ").strip(" .()"))) for text in texts]
    return np.broadcast_to(np.array([*said, False])[codes], len(draft.rows))


def apply_statuses(draft: Draft) -> None:
    """Act on each row's status, and reject a status that the reader does not understand."""
    kind = draft.reading.kind
    if kind == "closures":
        _closures(draft)
    elif kind == "actions":
        _actions(draft)
    elif "status" in draft.values and kind not in ("securities", "facts"):  # for those, a status is a fact
        void = _saying(draft, "status", VOID)
        _reject_unknown(draft, void | _saying(draft, "status", _VALID), "Confirmed or Cancelled")
        _leave_out(draft, void, "rows that are marked as cancelled")


def keep_closes(draft: Draft) -> None:
    """Where a column says which figure each row holds, keep only the closes. Refuse a file that has none as traded."""
    if "field" not in draft.values:
        return
    codes, fields = draft.coded("field")
    ranks = {text: rank for text in fields if (rank := rank_in(text, vocabulary.CLOSE)) is not None}
    adjusted = [text for text in fields if is_one_of(text, vocabulary.ADJUSTED) or says_adjusted(text)]
    header = draft.columns["field"].headers[0]
    if not ranks and adjusted:
        draft.reading.warn(adjusted_warning(adjusted[0], draft.reading, draft.options))
    elif fields and not ranks:
        raise draft.reading.refusal(
            f"the column {quoted(header)} says that its figures are {listed(fields)}; "
            f"if they are closes, ignore it with --column {quoted(f'{header}=')}"
        )
    wanted = min(ranks, key=ranks.__getitem__) if ranks else next(iter(adjusted), None)
    if draft.leave_out(np.array([*(text != wanted for text in fields), False])[codes]).any():
        draft.reading.warn(f"only the rows whose {quoted(header)} is {quoted(wanted)} are read")
    draft.discard("field")


def _actions(draft: Draft) -> None:
    cancelled = _saying(draft, "status", VOID)
    _reject_unknown(draft, cancelled | _saying(draft, "status", _VALID), "Confirmed or Cancelled")
    is_open = draft["cancelled"].isna().to_numpy() & ~cancelled
    cancelled = cancelled | (_saying(draft, "note", VOID) & is_open)
    draft.reject(
        _saying(draft, "note", _CALLED_OFF) & is_open & ~cancelled,
        "note",
        "may mean that the action is off; say so, or say that it is not, in a column named cancelled",
    )
    if cancelled.any():
        flags = draft["cancelled"].astype("boolean")
        draft.reject(cancelled & ~flags.fillna(True), "cancelled", "contradicts the row's status")
        draft.values["cancelled"] = flags.mask(cancelled, True).array
        draft.reading.note(f"Actions that are marked as cancelled: {np.count_nonzero(cancelled & draft.standing):,}.")


def _closures(draft: Draft) -> None:
    """An exchange that closes early still trades and has closing prices, so that day is no closure."""
    is_open, closed = _saying(draft, "status", _OPEN), _saying(draft, "status", _CLOSED)
    short = _saying(draft, "status", f"{SHORT_DAY}|{_HOURS}")
    if "status" in draft.columns and re.match(SHORT_DAY, draft.columns["status"].headers[0].lower().replace("_", " ")):
        short, closed = (
            short | _saying(draft, "status", "(true|yes|y|x|1)$"),
            _saying(draft, "status", "(false|no|n|0)$"),
        )
    _reject_unknown(draft, is_open | closed | short, "Closed, Open or Early close")
    flags = draft["open"].astype("boolean")
    in_words = _saying(draft, "reason", SHORT_DAY) | _saying(draft, "note", SHORT_DAY)
    _leave_out(
        draft, (short | (in_words & ~closed)) & flags.isna(), "days with shorter hours are trading days, so they"
    )
    disagree = ((is_open | short) & ~flags.fillna(True)) | (closed & flags.fillna(False))
    draft.reject(disagree, "open", "contradicts the row's status")
    if is_open.any():
        draft.values["open"] = flags.mask(is_open, True).array
    draft.discard("note")


def _reject_unknown(draft: Draft, understood: Mask, examples: str) -> None:
    if "status" in draft.values:
        codes, texts = draft.coded("status")
        stated = np.array([*(not is_no_value(text) for text in texts), False])[codes]
        ignore = quoted(f"{draft.columns['status'].headers[0]}=")
        draft.reject(
            stated & ~understood,
            "status",
            f"is not a status such as {examples}; remove the row, or ignore the column with --column {ignore}",
        )
        draft.discard("status")


def _leave_out(draft: Draft, where: Mask | pd.Series, what: str) -> None:
    if (dropped := draft.leave_out(where)).any():
        rows = listed(draft.rows[dropped][:1000]).replace("'", "")
        draft.reading.warn(f"{what} are left out: {np.count_nonzero(dropped):,} (row {rows})")
