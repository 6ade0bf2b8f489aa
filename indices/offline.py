"""A data folder as the engine takes it, without a database."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from indices.checks import Evidence
from indices.checks.vendors import COMPARABLE
from indices.engine.errors import DataError
from indices.engine.market.compositions import supplied_compositions
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData, actions_in
from indices.engine.market.tables import TABLES
from indices.engine.rules.family import Family
from indices.intake import Options, folder_files, kind_of, read_file, read_folder, read_path
from indices.rulebooks import gpr_withholding_tax


def folder_data(folder: Path, options: Options, warn: Callable[[str], None]) -> MarketData:
    """Read a data folder, taking the shipped tax table for any rate that it lacks. Refuse as `read_folder` does."""
    tables = read_folder(folder, options, warn)
    taxes = pd.concat([gpr_withholding_tax(), tables["taxes"]])
    return MarketData(tables | {"taxes": taxes.drop_duplicates(list(TABLES["taxes"].key), keep="last")})


def folder_market(family: Family, data: MarketData, start: date | None = None, end: date | None = None) -> Market:
    """Return the market from the base date, or from `start`, up to the last close or to `end`.

    Refuses prices, or an `end`, that stop before the base date.
    """
    family = family.rebased(data.calendars, start) if start else family
    if data.last_close is None or data.last_close < family.base_date:
        raise DataError(f"The prices hold no close on or after the base date, {family.base_date}: see --from.")
    if (until := min(data.last_close, end or date.max)) < family.base_date:
        raise DataError(f"--to {until} is before the base date, {family.base_date}.")
    return Market(family, data, until, Decisions(supplied_compositions(data.table("compositions"), family)))


def folder_evidence(folder: Path, data: MarketData, options: Options, vendors: Mapping[str, Path]) -> Evidence:
    """Return the actions that a later file of the folder replaces, and the figures in each vendor's file or folder."""

    def read(kind: str, files: list[tuple[str | None, Path]]) -> pd.DataFrame:
        reader = partial(read_file, kind=kind, options=options, securities=data.table("securities"))
        tables = [reader(name=path.name, content=read_path(path)).accept() for own, path in files if own == kind]
        return TABLES[kind].complete(pd.concat(tables, ignore_index=True)) if tables else TABLES[kind].empty()

    comparisons = {}
    for vendor, path in vendors.items():
        files: list[tuple[str | None, Path]] = [*folder_files(path)] if path.is_dir() else [(kind_of(path.name), path)]
        if not any(kind in COMPARABLE for kind, _path in files):
            raise DataError(f"{path} holds nothing to compare: name each file prices, fx or actions, with any ending.")
        comparisons[vendor] = {
            kind: read(kind, files).drop_duplicates(list(TABLES[kind].key), keep="last") for kind in COMPARABLE
        }
    actions = read("actions", [*folder_files(folder)])
    replaced = actions_in(actions[actions.duplicated(list(TABLES["actions"].key), keep="last")])
    return Evidence(replaced=replaced, comparisons=comparisons)
