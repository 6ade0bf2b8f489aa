"""A client who knows nothing but the daily files, and checks one day's against the day before's."""

import csv
import io
from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal, localcontext
from zipfile import ZipFile

TOLERANCE = Decimal("1e-6")  # 0.01 basis points
NOTHING = Decimal("1e-12")  # the unrounded level of a sub-index that is worth nothing


def unzipped(content):
    """Each CSV file's rows, by its name without the ending."""
    with ZipFile(io.BytesIO(content)) as zipped:
        texts = {name[:-4]: zipped.read(name).decode() for name in zipped.namelist() if name.endswith(".csv")}
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}


def by_index(rows):
    groups = defaultdict(list)
    for row in rows:
        groups[row["index"]].append(row)
    return groups


def product(row, *columns):
    value = Decimal(1)
    for column in columns:
        value *= Decimal(row[column])
    return value


def level_of(basket):
    with localcontext(prec=100):
        return sum(product(row, "shares", "price", "fx") for row in basket) / Decimal(basket[0]["divisor"])


def rounds_to(level, published):
    return level.quantize(Decimal(published), ROUND_HALF_UP) == Decimal(published)


def near(level, other):
    if Decimal(other) == NOTHING:
        return 0 <= level <= NOTHING * (1 + TOLERANCE)
    return abs(level / Decimal(other) - 1) < TOLERANCE


def check_close(files):
    """The closing file gives each published level, and the opening file gives it again. Returns the codes."""
    levels = {row["index"]: row for row in files["levels"]}
    closing = by_index(files["closing"])
    assert closing.keys() == {code for code, row in levels.items() if not row["underlying"] and float(row["divisor"])}
    for code, basket in closing.items():
        assert rounds_to(level_of(basket), levels[code]["level"]), (code, levels[code]["date"])
    moved = {row["index"] for row in files.get("opening-adjustments", ()) if float(row["gain"])}
    for code, basket in by_index(files.get("opening", ())).items():
        assert code in moved or near(level_of(basket), levels[code]["unrounded"]), (code, levels[code]["date"])
    return set(closing)


def track(before, files):
    """Each level from the shares and divisor known the evening before, the day's prices, and its dividends."""
    closes = {(row["index"], row["id"]): product(row, "price", "fx") for row in files["closing"]}
    paid = by_index(row for row in files["dividends"] if row["timing"] == "close")
    published, tracked = {row["index"]: row["unrounded"] for row in files["levels"]}, {}
    worthless = {row["index"] for row in files["levels"] if row["divisor"] and not float(row["divisor"])}
    for code, basket in by_index(before["opening"]).items():
        value = 0 if code in worthless else sum(Decimal(row["shares"]) * closes[code, row["id"]] for row in basket)
        cash = sum(product(row, "shares", "net_amount", "fx") for row in paid[code])
        tracked[code] = (value + cash) / Decimal(basket[0]["divisor"])
        assert near(tracked[code], published[code]), (code, basket[0]["date"], tracked[code], published[code])
    return tracked


def hedged_levels(files):
    """Each hedged level from its rates and weights, and the levels of day 0 and day −1."""
    levels = {}
    for code, legs in by_index(files["hedges"]).items():
        gain = 0
        for leg in legs:
            spot, forward, left, days = (Decimal(leg[name]) for name in ("spot", "forward", "days_left", "days"))
            between = spot + (forward - spot) * left / days
            gain += product(leg, "weight", "sizing_spot") * (1 / Decimal(leg["start_forward"]) - 1 / between)
        held = product(leg, "start_level", "underlying") / Decimal(leg["start_underlying"])
        levels[code] = held + Decimal(leg["sizing_level"]) * gain
    return levels
