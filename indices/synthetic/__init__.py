"""A fictional market of listed real estate, as a pure function of a seed and a date.

`economy` draws what all companies share, `plot` decides the corporate actions, `trading` turns that into prices and
terms, `disclosures` adds the facts, and `market` returns it all as clean tables in the order of their arrival.
"""

from indices.synthetic.arrivals import arrivals_on
from indices.synthetic.files import csv_of, write_folder
from indices.synthetic.market import SEED, tables_arriving, tables_until

__all__ = ["SEED", "arrivals_on", "csv_of", "tables_arriving", "tables_until", "write_folder"]
