"""The `index-portal` command."""

import gc
import os
import sys
from importlib import import_module
from io import TextIOWrapper

from django.core.management import execute_from_command_line

from indices.engine.collector import collector_paused

# These run without settings, so they start quickly and create no home folder.
WITHOUT_DATABASE = {"backtest", "checkdata", "inspect", "notice", "reconcile", "review", "schedule"}


def main() -> None:
    name = sys.argv[1] if len(sys.argv) > 1 else ""
    if isinstance(sys.stdout, TextIOWrapper):  # tables are UTF-8, whatever the locale
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        if name in WITHOUT_DATABASE:
            with collector_paused():
                import_module(f"portal.management.commands.{name}").Command().run_from_argv(sys.argv)
                gc.freeze()  # the process is about to end, and would search for cycles once more
        else:
            os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
            execute_from_command_line(sys.argv)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader (`head`, say) has closed the pipe. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(130)
