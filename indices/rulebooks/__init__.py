"""The shipped families, and rulebooks read from a file or a folder."""

import codecs
from pathlib import Path

import pandas as pd

from indices.engine.errors import RulebookError
from indices.engine.market.tables import TABLES
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import MAX_CHARACTERS, parse_rulebook

SHIPPED = Path(__file__).parent


def shipped_families() -> list[str]:
    return sorted({file.parent.name for file in SHIPPED.glob("*/*.toml")})


def examples() -> dict[str, Path]:
    """Return the files of the short example rulebooks by name, the plain one first."""
    files = sorted((SHIPPED.parent / "examples").glob("*.toml"), key=lambda file: (file.stem != "plain", file.stem))
    return {f"example-{file.stem}": file for file in files}


def load_family(source: str) -> Family:
    """Load a family from one rulebook file, a folder of its versions, or the name of a shipped family or example."""
    return Family(parse_rulebook(text, name) for name, text in rulebook_texts(source))


def rulebook_texts(source: str) -> list[tuple[str, str]]:
    """Return the file name and text of each version, or raise RulebookError if there is none to read.

    A shipped family's name always means that family. Write ./name for a path with the same name.
    """
    path = SHIPPED / source if source in shipped_families() else Path(source)
    path = path if path.exists() else examples().get(source, path)
    try:
        if not source or not path.exists():
            names = examples() if source.startswith("example") else shipped_families()
            raise RulebookError(
                f"{source!r} is not a rulebook file, a folder or a shipped family ({', '.join(names)})."
            )
        files = sorted(filter(_is_version, path.iterdir())) if path.is_dir() else [path]
        if not files:
            raise RulebookError(f"The folder {source} holds no rulebook: a version is a file that ends in .toml.")
        return [(file.name, _text_of(file)) for file in files]
    except OSError as error:
        raise RulebookError(f"{error.filename or source} cannot be read: {error.strerror}.") from None


def gpr_withholding_tax() -> pd.DataFrame:
    """Return GPR's withholding rates as the tax table "gpr"."""
    rates = pd.read_csv(SHIPPED / "gpr-withholding-tax.csv", keep_default_na=False)  # NA is Namibia
    return TABLES["taxes"].complete(rates.assign(table="gpr"))


def _is_version(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and not path.name.startswith((".", "~")) and path.is_file()


def _text_of(path: Path) -> str:
    with path.open("rb") as file:
        return decode_rulebook(path.name, file.read(4 * MAX_CHARACTERS + 1))


def decode_rulebook(name: str, content: bytes) -> str:
    """Decode a rulebook file's bytes. Raise RulebookError if it is too large or is not text."""
    if len(content) > 4 * MAX_CHARACTERS:
        raise RulebookError(f"{name} is too large to be a rulebook.")
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if is_wide else ["utf-8-sig", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise RulebookError(f"{name} is not a text file: save the rulebook as TOML in UTF-8.")
