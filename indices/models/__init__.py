from indices.models.families import Composition, Family, Index, RulebookVersion, Ruling
from indices.models.market_data import Batch, BatchFile, Block, CorporateAction, Security
from indices.models.runs import Level, Run, RunDetail

__all__ = [
    "Batch",
    "BatchFile",
    "Block",
    "Composition",
    "CorporateAction",
    "Family",
    "Index",
    "Level",
    "RulebookVersion",
    "Ruling",
    "Run",
    "RunDetail",
    "Security",
]
