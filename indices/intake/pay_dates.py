"""Takes the pay dates of dividends from a vendor's own column, so that clients can be told them."""

import numpy as np

from indices.engine.market.tables import DATE
from indices.intake import vocabulary
from indices.intake.dates import date_of, order_in, serial_date
from indices.intake.draft import Draft, distinct
from indices.intake.headers import is_one_of
from indices.intake.numbers import is_no_value
from indices.intake.reading import quoted

# Not an optional dividend, whose pay date can move a level and so counts only in the column `paid_on`.
_TYPES = ["dividend", "scrip_dividend", "special_dividend", "capital_return"]


def add_pay_dates(draft: Draft) -> None:
    """Fill `paid_on`. No level depends on it here, so a doubtful date is left out with a warning and stops no row."""
    header = next((each for each in draft.remarks if is_one_of(each, vocabulary.PAY_DATE)), None)
    if header is None or "paid_on" in draft.values:
        return
    codes, texts = distinct(draft.remarks[header], draft.reading.name)
    order = draft.options.date_order or order_in([*texts, *draft.columns["ex_date"].distinct[1]])[0]
    blocks = len(draft.layout.blocks)
    codes = np.tile(np.pad(codes, (0, len(draft.rows) // blocks - len(codes)), constant_values=-1), blocks)
    days = np.array([*(_day(text, order) for text in texts), "NaT"], DATE)[codes]
    is_given = np.array([*(not is_no_value(text) for text in texts), False])[codes]
    wanted = is_given & draft.standing & draft["type"].isin(_TYPES).to_numpy()
    is_sound = days >= draft.values["ex_date"]
    draft.values["paid_on"] = np.where(wanted & is_sound, days, np.datetime64("NaT"))
    if (lost := wanted & ~is_sound).any():
        draft.reading.warn(
            f"pay dates under {quoted(header)} that are unclear or before the ex-date are left out: {lost.sum():,}, "
            f"from row {draft.rows[lost.argmax()]}"
        )


def _day(text: str, order: str | None) -> str:
    """Return the date in ISO form, or NaT unless there is just one way to read it."""
    found = {date_of(text, each) or serial_date(text) for each in ([order] if order else ["dmy", "mdy"])}
    return day.isoformat() if len(found) == 1 and (day := found.pop()) else "NaT"
