"""What reading a file gives: the table, how it was read, and what is wrong with it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from indices.engine.errors import DataError
from indices.intake import limits


def quoted(value: object) -> str:
    """Quote a user's value for a message, shortened and on one line."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:81])
    return f"'{text[:80]}…'" if len(text) > 80 else f"'{text}'"


def listed(values: Iterable[object], most: int = 8) -> str:
    items = list(values)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + more


def omissions(notes: Iterable[str]) -> list[str]:
    """Pick the notes that name the columns, sheets or files that were not read."""
    return [note for note in notes if note.startswith(("Columns left out", "Sheets left out", "Files left out"))]


@dataclass(frozen=True)
class Fault:
    file: str
    row: int
    column: str
    value: str
    problem: str

    def __str__(self) -> str:
        value = quoted(self.value) if self.value else "the cell"
        problem = self.problem.replace("is empty", "stands for no value", 1) if self.value else self.problem
        return f"{self.file}, row {self.row}, column {quoted(self.column)}: {value} {problem}."


@dataclass
class Reading:
    name: str
    kind: str
    # The sound rows, indexed by their row numbers in the file. A wide file repeats each number.
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)  # the first of them, by row
    fault_count: int = 0
    member: str = ""  # the file inside an archive that is being read
    is_one_of_many: bool = False  # the archive's other files are read too

    @property
    def path(self) -> str:
        """The file's name, followed by its name inside the archive if it has one. Either may say what it holds."""
        return f"{self.name}/{self.member}" if self.member and not self.is_one_of_many else self.name

    def accept(self) -> pd.DataFrame:
        """Return the table. If any row is faulty, raise `DataError` with the first fault."""
        if not self.faults:
            return self.table
        more = self.fault_count - 1
        rest = f" ({more:,} more {'fault follows' if more == 1 else 'faults follow'})" if more else ""
        raise DataError(f"{str(self.faults[0]).removesuffix('.')}{rest}.")

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, clause: str) -> None:
        sentence = f"{self.name}: {clause}."
        if sentence not in self.warnings and len(self.warnings) < limits.FAULTS_LISTED:
            self.warnings.append(sentence)

    def refusal(self, clause: str) -> DataError:
        return DataError(f"{self.name}: {clause}.")

    def add_faults(self, faults: list[Fault], count: int) -> None:
        self.faults = sorted(self.faults + faults, key=lambda fault: fault.row)[: limits.FAULTS_LISTED]
        self.fault_count += count
