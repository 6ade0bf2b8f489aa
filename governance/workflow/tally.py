"""Counting votes. Abstentions count towards the quorum, and not towards the majority."""

from dataclasses import dataclass, replace

from governance.models import Majority


@dataclass(frozen=True)
class Tally:
    in_favour: int
    against: int
    abstaining: int
    to_come: int  # committee members who may still vote
    quorum: int
    majority: str
    chair: str | None = None  # how the chair voted, which settles a tie; None while that vote may still come
    rejecting: int = 0  # those of the votes against a restatement that also reject its data

    @property
    def has_quorum(self) -> bool:
        return self.in_favour + self.against + self.abstaining >= self.quorum

    @property
    def can_reach_quorum(self) -> bool:
        return self.in_favour + self.against + self.abstaining + self.to_come >= self.quorum

    def as_it_stands(self) -> bool:
        """Return True if the votes cast so far would approve the proposal."""
        return self._carries(self.in_favour, self.against)

    def outcome(self) -> bool | None:
        """Return True or False once there is a quorum and the votes to come cannot change the result, or else None."""
        at_worst = self._carries(self.in_favour, self.against + self.to_come)
        at_best = self._carries(self.in_favour + self.to_come, self.against, chair_to_come=self.to_come > 0)
        if self.rejecting and not at_best and self.on_the_data().outcome() is None:
            return None  # it has failed, but the votes to come decide whether the data is rejected too
        return at_worst if self.has_quorum and at_worst == at_best else None

    def on_the_data(self) -> "Tally":
        """Count the same votes as a motion to reject the data, which needs the same majority."""
        chair = {"reject": "for", "for": "against"}.get(self.chair or "", self.chair)
        against = self.in_favour + self.against - self.rejecting
        return replace(self, in_favour=self.rejecting, against=against, chair=chair, rejecting=0)

    def _carries(self, in_favour: int, against: int, chair_to_come: bool = False) -> bool:
        if not in_favour:
            return False
        if self.majority == Majority.SIMPLE:
            casting = self.chair == "for" or (self.chair is None and chair_to_come)
            return in_favour > against or (in_favour == against and casting)
        return in_favour >= 2 * against if self.majority == Majority.TWO_THIRDS else not against

    def __str__(self) -> str:
        rejecting = f" ({self.rejecting} of them rejecting the data)" if self.rejecting else ""
        words = f"{self.in_favour} for, {self.against} against{rejecting}, {self.abstaining} abstaining"
        took_a_side = self.chair in ("for", "against", "reject")
        tied = self.majority == Majority.SIMPLE and self.in_favour == self.against > 0 and took_a_side
        return words + (", with the chair's casting vote" if tied else "")
