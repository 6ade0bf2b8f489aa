from indices.models.families import Composition, Family, Index, RulebookVersion, Ruling
from indices.models.intraday import IntradayLevel
from indices.models.market_data import Batch, BatchFile, Block, CompactedYear, CorporateAction, Security
from indices.models.runs import Level, Run, RunDetail

__all__ = [
    "Batch",
    "BatchFile",
    "Block",
    "CompactedYear",
    "Composition",
    "CorporateAction",
    "Family",
    "Index",
    "IntradayLevel",
    "Level",
    "RulebookVersion",
    "Ruling",
    "Run",
    "RunDetail",
    "Security",
]
