"""The daily files as they are sent to a client's server: those of the zip, each under its own name."""

import io
from collections.abc import Collection
from datetime import date
from zipfile import ZipFile

from indices.models import Family
from portal.files.daily import FILES, archive
from portal.files.days import FamilyDay, NotPublished
from portal.synthetic import is_synthetic


def files_to_deliver(family: Family, day: date, scopes: Collection[str], ending: str) -> tuple[dict[str, bytes], bool]:
    """Return the available files of these scopes by name, and False if some of the next day's are still to come."""
    published, mark = FamilyDay.published(family, day), "-synthetic" if is_synthetic() else ""
    licensed = {f"{file.name}.{ending}": file for file in FILES if file.scope in scopes}
    with ZipFile(io.BytesIO(archive(published, licensed.values(), ending))) as zipped:
        made = {name: zipped.read(name) for name in zipped.namelist() if name in licensed}
    files = {f"{licensed[name].file_name(published)}{mark}.{ending}": content for name, content in made.items()}
    lacks_opening = any(file.of_next_day and name not in made for name, file in licensed.items())
    return files, not (lacks_opening and _opens_again(published))


def _opens_again(published: FamilyDay) -> bool:
    try:
        return bool(published.following.indices)
    except NotPublished:  # its indices ended on that day, or the next day's levels were taken over
        return False
