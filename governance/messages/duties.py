"""Keeps a fault in one place. Each duty of the scheduler, and each item of a duty, succeeds or fails on its own.

    with Duties(family, now).run("announce_coming_actions"):
        for action in actions:
            with item(action.key, f"announce {action}"):
                ...

A failure raises an alert that names the duty or the item. The alert is resolved by the first pass of the duty in which
that item succeeds, or is no longer there.
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.db import connection, transaction
from django.db.models import Model

from governance.messages import alerts
from governance.models import Alert
from governance.record import audit
from indices.engine.errors import Refusal
from indices.models import Family

log = logging.getLogger(__name__)


class Postponed(Exception):
    """Raised by a duty that cannot be done now, and will be run again. Its alerts stay as they are."""


@dataclass(frozen=True)
class _Failure:
    task: str  # what could not be done, as in "announce the split of A"
    error: Exception
    about: Model | None


_failures: ContextVar[dict[str, _Failure]] = ContextVar("failures")  # of the duty that is running, by item


class Duties:
    """One pass over the duties of a family, or over those of the whole portal if `family` is None."""

    def __init__(self, family: Family | None, now: datetime) -> None:
        self.family, self.now = family, now
        self._branch = f"duty/{family.code if family else ''}/"

    @contextmanager
    def run(self, name: str, task: str = "", *, about: Model | None = None) -> Iterator[None]:
        """Run one duty. `name` is stored in the topics of alerts, and `task` says it in words if the name does not.

        Open the duty's transaction inside this, so that a rollback does not take the alert with it.
        """
        branch, failures = f"{self._branch}{name}/", dict[str, _Failure]()
        token = _failures.set(failures)
        try:
            yield
        except Postponed:
            return
        except Exception as error:
            failures[""] = _Failure(task or name.replace("_", " "), error, about)
        finally:
            _failures.reset(token)
        for key, failure in failures.items():
            self._report(branch + key, failure)
        if "" not in failures:  # else some items may not have been reached
            for stem in self._open.keys() - {branch + key for key in failures}:
                if stem.startswith(branch):
                    Alert.objects.filter(pk__in=self._open.pop(stem)).update(resolved_at=self.now)

    def any_failing(self, names: Iterable[str]) -> bool:
        """Return True if one of these duties, or one of their items, has an open alert."""
        return any(stem.startswith(f"{self._branch}{name}/") for name in names for stem in self._open)

    @cached_property
    def _open(self) -> dict[str, list[int]]:
        """The open alerts, by their topics without the date that ends them."""
        found: dict[str, list[int]] = {}
        standing = Alert.objects.filter(resolved_at=None, topic__startswith=self._branch)
        for topic, number in standing.values_list("topic", "pk"):
            found.setdefault(topic[: topic.rindex("/") + 1], []).append(number)
        return found

    def _report(self, stem: str, failure: _Failure) -> None:
        """Alert staff. However often an item fails, they are mailed once a day at most, and a dismissal lasts a day."""
        error, about = failure.error, failure.about or self.family
        cause = str(error) if isinstance(error, Refusal) else f"An unexpected error: {error!r}."
        message, topic = f"The scheduler could not {failure.task}. {cause}", f"{stem}{self.now.date()}"
        if stem in self._open:
            Alert.objects.filter(pk__in=self._open[stem]).exclude(message=message).update(message=message)
            return
        earlier = Alert.objects.filter(topic=topic).first()
        if earlier and alerts.was_dismissed(earlier):
            return
        family = self.family or (about if isinstance(about, Family) else None)
        if not isinstance(error, Refusal):
            log.error("Could not %s", failure.task, exc_info=error, extra={"family": family and family.code})
        if earlier:
            Alert.objects.filter(pk=earlier.pk).update(message=message, resolved_at=None)
        else:
            alerts.raise_alert(topic, message, family=family, about=about, now=self.now)


@contextmanager
def item(key: object, task: str, *, about: Model | None = None) -> Iterator[None]:
    """Run one item of the current duty. `key` tells it from the others. Outside a duty, a failure is simply raised.

    Inside a transaction, a savepoint takes back what a failure leaves half done.
    """
    try:
        with transaction.atomic() if connection.in_atomic_block else nullcontext():
            yield
    except Exception as error:
        if (failures := _failures.get(None)) is None:
            raise
        failures.setdefault(f"{audit.digest(key)[:16]}/", _Failure(task, error, about))
