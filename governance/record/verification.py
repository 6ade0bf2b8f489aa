from collections.abc import Iterator

from governance.record.audit import broken_links
from governance.record.seals import broken_seals
from indices.daily.replay import Difference, altered_files, compare_with_replay
from indices.models import Family


def faults_in_the_record() -> Iterator[str]:
    """Yield a sentence for each difference between the record and its hashes, or between a level and its replay.

    It leaves out the differences that a later engine or calendar explains.
    """
    return (each.words for each in differences_in_the_record() if each.is_fault)


def differences_in_the_record() -> Iterator[Difference]:
    for faults in (broken_links(), broken_seals(), altered_files()):
        yield from map(Difference, faults)
    for family in Family.objects.all():
        yield from compare_with_replay(family)
