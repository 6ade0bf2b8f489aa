"""The base class of every command. It prints tables to standard output, and a refusal as one sentence."""

import csv
from argparse import ArgumentTypeError
from collections.abc import Iterable, Sequence
from datetime import date
from io import StringIO
from itertools import chain, islice
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from indices.engine.errors import Refusal


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date: write it as YYYY-MM-DD") from None


class PortalCommand(BaseCommand):
    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        "--settings",
        "--pythonpath",
        "--version",
        "--no-color",
        "--force-color",
        "--verbosity",
    }

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from refusal

    def print_table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        remaining = chain([header], rows)
        while batch := list(islice(remaining, 1000)):
            csv.writer(text := StringIO(), lineterminator="\n").writerows(batch)
            self.stdout.write(text.getvalue())

    def tell(self, message: str) -> None:
        """Write progress or a warning to standard error, so that a table on standard output can be piped."""
        self.stderr.write(message, style_func=str)
