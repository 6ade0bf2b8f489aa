"""A data folder as the engine takes it, without a database."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from indices.engine.market.market_data import MarketData
from indices.engine.market.tables import TABLES
from indices.intake import Options, read_folder
from indices.rulebooks import gpr_withholding_tax


def folder_data(folder: Path, options: Options, warn: Callable[[str], None]) -> MarketData:
    """Read a data folder, taking the shipped tax table for any rate that it lacks. Refuse as `read_folder` does."""
    tables = read_folder(folder, options, warn)
    taxes = pd.concat([gpr_withholding_tax(), tables["taxes"]])
    return MarketData(tables | {"taxes": taxes.drop_duplicates(list(TABLES["taxes"].key), keep="last")})
