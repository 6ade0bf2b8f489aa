import sys
from argparse import ArgumentParser
from itertools import starmap
from pathlib import Path
from typing import Any

from django.utils import timezone

from governance.intake import layouts
from governance.intake.loading import KINDS, DataFile, load_files
from indices.engine.errors import DataError
from indices.intake import folder_files, kind_of
from indices.intake.file_names import is_data_file
from indices.intake.folder import name_and_content, passed_over
from indices.intake.reading import omissions
from indices.models import Batch
from portal.management.database import DatabaseCommand
from portal.management.reading_options import add_reading_options, reading_options


class Command(DatabaseCommand):
    help = "Load a data folder or one file: all of it, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "path", type=Path, help="a data folder, one file, or with --kind a folder of one file for each security"
        )
        parser.add_argument(
            "--kind",
            choices=[*KINDS, "compositions"],
            metavar="KIND",
            help=f"where the file's name does not say: {', '.join(KINDS)}",
        )
        parser.add_argument("--layout", metavar="NAME", help="read it with this saved layout")
        parser.add_argument("--vendor", metavar="NAME", help="load it as a second source, which is only compared")
        parser.add_argument("--again", action="store_true", help="load it even if it was before, to undo later files")
        parser.add_argument("--progress", action="store_true", help="show the progress bar also without a terminal")
        add_reading_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        path, reading = options["path"], reading_options(options)
        given = options["kind"] or (reading.layout and layouts.named_layout(reading.layout).kind)
        paths = self._paths(path, given)
        is_data_folder = paths[0][1] != path

        def data_file(kind: str | None, file: Path) -> DataFile:
            name, content = name_and_content(file)
            own = reading.in_folder(kind) if kind and not given else reading
            kind, own = layouts.settle(name=name, content=content, kind=kind, options=own)
            if not kind:
                raise DataError(f"The name {name} does not say what the file holds: give --kind.")
            return DataFile(name, kind, content, own, options["again"])

        files = starmap(data_file, paths)
        progress = self._show_progress if options["progress"] or sys.stderr.isatty() else None
        loaded = load_files(files=files, source=Batch.Source.COMMAND, actor=None, now=timezone.now(), progress=progress)
        for (_kind, file), each in zip(paths, loaded, strict=True):
            batch = each.batch
            if each.is_new:
                self._tell_how_read(batch)
            outcome = f"{batch.rows:,} rows loaded as" if each.is_new else "nothing changes, since it already is"
            self.tell(f"{file.name}: {outcome} batch {batch.pk}.")
        if is_data_folder and (others := passed_over(path, [file for _, file in paths])):
            self.tell(others)

    def _tell_how_read(self, batch: Batch) -> None:
        layout = [f"Read with the layout {name}." for option, name in batch.options.items() if option == "layout"]
        for line in [*batch.warnings, *(f"{batch.name}: {note}" for note in layout + omissions(batch.notes))]:
            self.tell(line)

    def _paths(self, path: Path, kind: str | None) -> list[tuple[str | None, Path]]:
        """Return each file to load, with its kind if that is known already."""
        if not path.exists():
            raise DataError(f"There is no file or folder {path}.")
        if not path.is_dir():
            return [(kind, path)]
        found: list[tuple[str | None, Path]]
        found = [(each, file) for each, file in folder_files(path) if each in ([kind] if kind else KINDS)]
        if kind and not found and any(is_data_file(each.name) and not kind_of(each.name) for each in path.iterdir()):
            return [(kind, path)]  # one file for each security
        if not found:
            raise DataError(
                f"{path} holds no data file, such as securities.csv or prices.csv. "
                "For a folder of one file for each security, give --kind."
            )
        return found

    def _show_progress(self, done: float) -> None:
        sys.stderr.write(f"\r[{'#' * round(40 * done):40}] {done:4.0%}" if done < 1 else f"\r{'':48}\r")
