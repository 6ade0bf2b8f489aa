"""Joins the files of one archive, such as one for each security, into one table."""

import pandas as pd
from pandas.api.types import union_categoricals

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import limits
from indices.intake.reading import Reading, quoted


def check_fact_types(earlier: pd.DataFrame, later: pd.DataFrame, kind: str, name: str) -> None:
    """Refuse a file in which a fact is of another type than in an earlier one."""
    for fact in earlier.columns.intersection(later.columns).difference(list(TABLES[kind].columns)):
        if earlier[fact].dtype != later[fact].dtype and earlier[fact].count() and later[fact].count():
            raise DataError(
                f"{name}: the fact {fact} is not of the same type (number, flag or text) as in earlier files."
            )


def join_files(reading: Reading, members: list[Reading]) -> None:
    """Put the members' rows, notes and faults into `reading`. Refuse two files that have the same record."""
    schema = TABLES[reading.kind]
    tables = [member.table for member in members]
    if schema.has_facts:
        seen = pd.DataFrame()  # one value of each fact so far
        for member in members:
            check_fact_types(seen, member.table, reading.kind, member.name)
            seen = seen.assign(
                **{str(name): each.dropna()[:1].set_axis([0]) for name, each in member.table.items() if each.count()}
            )
        tables = [each.dropna(axis="columns", how="all") for each in tables]
    if reading.kind == "prices":  # the ids stay categories, which take far less memory
        ids = union_categoricals(
            [each["id"].astype("category") for each in tables if len(each)] or [tables[0]["id"].astype("category")],
            sort_categories=True,
        )
        table = pd.concat([each.drop(columns="id") for each in tables]).assign(id=ids)
    else:
        table = pd.concat(tables)
    reading.table = schema.complete(table)
    _refuse_overlap(reading, members)
    reading.notes = list(dict.fromkeys([*reading.notes, *(note for each in members for note in each.notes)]))
    del reading.notes[limits.FAULTS_LISTED :]
    reading.warnings = [warning for each in members for warning in each.warnings][: limits.FAULTS_LISTED]
    reading.faults = [fault for each in members for fault in each.faults][: limits.FAULTS_LISTED]
    reading.fault_count = sum(each.fault_count for each in members)


def _refuse_overlap(reading: Reading, members: list[Reading]) -> None:
    """The files of an archive have no order, so neither can be taken to correct the other."""
    key = list(TABLES[reading.kind].key)
    repeated = reading.table.duplicated(key).to_numpy()
    if repeated.any():
        record = reading.table[key].iloc[[int(repeated.argmax())]]
        first, second, *_ = (quoted(each.member) for each in members if len(record.merge(each.table[key])))
        about = " and ".join(str(value).removesuffix(" 00:00:00") for value in record.iloc[0].dropna())
        raise reading.refusal(
            f"{first} and {second} both have a row for {quoted(about)}; load them one by one, or choose with --sheet"
        )
