from collections.abc import Iterator

from governance.record.audit import broken_links
from governance.record.seals import broken_seals
from indices.daily.replay import altered_files, differences
from indices.models import Family


def faults_in_the_record() -> Iterator[str]:
    """Yield a sentence for each row that differs from its hash, and each level that differs from its replay."""
    yield from broken_links()
    yield from broken_seals()
    yield from altered_files()
    for family in Family.objects.all():
        yield from differences(family)
