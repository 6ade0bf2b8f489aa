"""The choices that a rulebook makes between the ways of treating an action."""

from typing import Literal, Self

from pydantic import Field, model_validator

from indices.engine.rules.schema import Fraction, Part


class Suspension(Part):
    months: int = Field(3, ge=1, le=120)
    leaves_at: Literal["zero", "last"] = "zero"
    staff_price: bool = False  # whether staff may set another price
    may_join: bool = True  # whether a suspended security can be added
    keeps_weight: bool = False  # through reviews and updates
    sets_exit_price: bool = False  # it also leaves at this price if it is delisted, removed or insolvent meanwhile
    clause: str = ""


class TakeoverTiming(Part):
    """When a target leaves, counted in calculation days from the dates of the offer."""

    after_unconditional: int = Field(1, ge=0, le=60)
    cash_before_offer_close: int | None = Field(None, ge=0, le=60)
    clause: str = ""


class Treatment(Part):
    dividends: Literal["open", "close", "returns"]
    rights: Literal["subscribe", "value"]
    tender: Literal["above_close", "premium", "always", "ignore"]
    spin_off: Literal["add", "drop"]
    merger: Literal["remove", "replace", "combine", "offer", "freeze"]
    delisting: Literal["remove", "freeze"]
    insolvency: Literal["remove", "zero", "hold"]

    dividend_fx: Literal["close", "reference"] = "close"
    demerger: Literal["add", "drop"] | None = None  # as `spin_off`, unless stated
    stock_dividend: Literal["bonus", "cash", "bonus_if_dilutive"] = "bonus"
    rights_new_shares: bool = False
    tender_premium: Fraction = 0.05
    share_offer: Fraction = 0.75
    target_stays_from_float: Fraction | None = None
    exchanges: list[str] | None = None  # a listing that moves elsewhere counts as a delisting
    optional_dividend: Literal["ex_date", "pay_date"] = "ex_date"  # when one counts whose stock option is not yet set
    dividend_changes: Literal["shares", "points"] = "shares"  # what a change after the ex-date is measured in
    target_leaves: Literal["open", "close"] = "open"  # "close" adds its last return to the day's other returns
    tested_after_spin_off: Literal["child", "both", "both_in_advance"] = "child"
    tested_after_merger: bool = False  # the company that results from a merger with an outsider
    coming_composition: Literal["scaled", "maintained"] = "scaled"
    share_counts: Literal["reported", "estimated"] = "reported"
    reentry: bool = False  # after a failed or partial bid, or a return to an eligible exchange
    suspension: Suspension | None = None
    takeover: TakeoverTiming | None = None
    clauses: dict[str, str] = {}  # for each of the keys above, where the document has it

    @model_validator(mode="after")
    def _clauses_are_of_treatments(self) -> Self:
        for key in sorted(self.clauses.keys() - type(self).model_fields.keys()):
            raise ValueError(f"cites a clause for {key!r}, which is not one of its keys")
        return self
