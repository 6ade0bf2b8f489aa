"""Whatever is sent, the answer is a reading or a refusal, and it comes promptly."""

from hypothesis import given, settings
from hypothesis import strategies as st

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from tests.intake.files import read, workbook, zipped
from tests.intake.test_layouts import ONE_SECURITY, SEVERAL_SECURITIES

# The deadline only tells a hang from an answer; these files take milliseconds.
seeded = settings(max_examples=150, derandomize=True, database=None, deadline=10_000)

SECURITIES = read("id,name,currency,country,ticker\nA,a,EUR,FR,X\nB,b,EUR,FR,X", "securities").accept()
NAMES = sorted({name for table in TABLES.values() for name in table.columns} | {"Adj Close", "Dividends", "ISIN", "%"})
CELLS = st.sampled_from(
    ["", "A", "B", "X", "NA", "-", "1", "0", "0.5", "-1", "1,234", "2,5", "5%", "2:1", "£1", "1e999", "true", "EUR",
     "FR", "XPAR", "split", "dividend", "2024-03-14", "2024-03-15", "03/04/2024", "2024-03", "45365", '"', "Total", "²"]
) | st.text(max_size=4)  # fmt: skip
KINDS = st.sampled_from(list(TABLES))
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "id": st.just("A"),
        "date": st.just("2024-03-14"),
        "fact": st.just("w"),
        "skip_unknown": st.just(True),
        "securities": st.just(SECURITIES),
    },
)
SAMPLES = [
    *(s.encode() if isinstance(s, str) else s for s in (*ONE_SECURITY.values(), *SEVERAL_SECURITIES.values())),
    zipped({"prices.csv": ONE_SECURITY["yahoo"]}),
]


def check(content, kind, options):
    try:
        reading = read(content, kind, **options)
    except DataError as refusal:
        sentences = [str(refusal)]
    else:
        sentences = [*map(str, reading.faults), *reading.warnings]
        table = reading.table
        assert list(table.columns[: len(TABLES[kind].columns)]) == list(TABLES[kind].columns)
        assert table[list(TABLES[kind].required)].notna().all(axis=None)
        assert not table.duplicated(list(TABLES[kind].key)).any()
    assert all(sentence.startswith(f"{kind}.csv") and "\n" not in sentence for sentence in sentences)


@seeded
@given(st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\xff\xfe"]), st.binary(), KINDS)
def test_any_bytes(start, rest, kind):
    check(start + rest, kind, {})


@seeded
@given(st.data(), KINDS, OPTIONS, st.sampled_from([",", ";", "\t", None]))
def test_any_cells(data, kind, options, separator):
    extra = st.lists(st.sampled_from([*TABLES[kind].optional, "A"]) | st.sampled_from(NAMES), max_size=3, unique=True)
    header = [*TABLES[kind].required][: data.draw(st.sampled_from([9, 9, 1]))] + data.draw(extra)
    usual = {"date": "2024-03-14", "ex_date": "2024-03-14", "id": "A", "currency": "USD", "country": "FR"}
    line = st.tuples(*(st.just(usual.get(name, "1")) | CELLS for name in header)) | st.lists(CELLS, max_size=6)
    lines = [header, *data.draw(st.lists(line, max_size=5))]
    check("\n".join(map(separator.join, lines)) if separator else workbook(s=lines), kind, options)


@seeded
@given(st.data(), st.sampled_from(SAMPLES), st.sampled_from(["prices", "fx", "actions"]), OPTIONS)
def test_damaged_files(data, content, kind, options):
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        patch = data.draw(st.binary(max_size=2) | st.sampled_from([b",", b"\n", b'"']))
        content = content[:at] + patch + content[at + data.draw(st.sampled_from([len(patch), 0, 9])) :]
    check(content, kind, options)
