from collections.abc import Iterator

from governance.audit import broken_links
from governance.seals import broken_seals
from indices.models import Family
from indices.replay import altered_files, differences


def faults_in_the_record() -> Iterator[str]:
    """A sentence for each difference between the record and its hashes, or a level and its replay."""
    yield from broken_links()
    yield from broken_seals()
    yield from altered_files()
    for family in Family.objects.all():
        yield from differences(family)
