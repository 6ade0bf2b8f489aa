class Refusal(Exception):
    """An expected failure. Its message is one sentence that tells the user the cause."""


class RulebookError(Refusal):
    """A rulebook that cannot be run as written."""


class DataError(Refusal):
    """Market data that is faulty, or that lacks something the rulebook needs."""


class MissingData(DataError):
    """A price or rate that was looked for and not found."""


class ReviewError(Refusal):
    """A review that cannot be completed by its rules."""


class NothingToRank(ReviewError):
    """A review without a list or scores, under a rulebook that then goes on with the last composition."""
