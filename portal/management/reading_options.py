"""The file reader's options, for every command that reads data."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from indices.intake import Options
from portal.management.base import iso_date


def add_reading_options(parser: ArgumentParser, *, one_file: bool = True) -> None:
    """Add the reader's options. If `one_file` is false, add only those that apply to a whole folder."""
    add = parser.add_argument_group("reading data files").add_argument
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read a date such as 03/04/2024")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, a point or a comma")
    add("--encoding", help="the text encoding, if it is not UTF-8, UTF-16 or cp1252")
    add(
        "--column",
        action="append",
        dest="columns",
        type=_renaming,
        metavar="HEADER=COLUMN",
        help="read the file's HEADER as COLUMN, or leave it out if COLUMN is empty; may be repeated",
    )
    add("--text-fact", action="append", dest="text_facts", metavar="FACT", help="keep a fact as text; may be repeated")
    add("--accept-adjusted", action="store_true", help="take adjusted closes where a file has no others")
    add("--skip-unknown", action="store_true", help="leave out securities that are not known, with a warning")
    add("--currency", help="the currency of securities, closes or amounts for which the file gives none")
    add(
        "--country", help="the country of securities for which the file gives none, or 'isin' to take it from each ISIN"
    )
    add("--exchange", "--mic", metavar="MIC", help="the exchange of securities for which the file gives none")
    if one_file:
        add(
            "--base", metavar="CURRENCY", help="exchange rates are units for one of this currency, and not for one euro"
        )
        add("--type", help="the type of every action in a file that has no column of types")
        add("--id", help="the security, currency or rate, where the file does not name it")
        add("--date", type=lambda text: iso_date(text).isoformat(), help="the date, where the file has none")
        add("--sheet", help="a workbook's sheet, or a file inside a zip")
        add(
            "--source",
            choices=["close", "reference", "forward"],
            help="the source of exchange rates that do not name one",
        )
        add("--fact", help="read a fund's holdings, with their weights as this fact")
        add("--member-fact", metavar="FACT", help="read a fund's holdings, with this fact true for each holding")


def reading_options(arguments: Mapping[str, Any]) -> Options:
    given = {field.name: arguments[field.name] for field in fields(Options) if arguments.get(field.name)}
    given["columns"] = dict(given.get("columns", ()))
    return Options(**given)


def _renaming(text: str) -> tuple[str, str]:
    header, equals, column = text.rpartition("=")
    if not equals or not header:
        raise ArgumentTypeError(f"{text!r} is not of the form HEADER=COLUMN")
    return header.strip(), column.strip()
