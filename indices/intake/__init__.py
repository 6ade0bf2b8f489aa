"""The one reader of data files: uploads, the API, the inbox and the commands all go through it.

A file goes through `unpacking` (bytes to sheets), `choosing` (the sheet and its layout), `draft` (cells under our
column names), `values`, `matching`, `checks` and `repeats`. `reader` runs them in that order.
"""

from indices.intake.file_names import kind_of
from indices.intake.folder import folder_files, read_folder, read_path
from indices.intake.options import Options
from indices.intake.reader import read_file
from indices.intake.reading import Fault, Reading

__all__ = ["Fault", "Options", "Reading", "folder_files", "kind_of", "read_file", "read_folder", "read_path"]
