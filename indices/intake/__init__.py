"""The one reader of data files: uploads, the API, the inbox and the commands all go through it."""

from indices.intake.folder import folder_files, kind_of, read_folder, read_path
from indices.intake.options import Options
from indices.intake.reader import read_file
from indices.intake.reading import Fault, Reading

__all__ = ["Fault", "Options", "Reading", "folder_files", "kind_of", "read_file", "read_folder", "read_path"]
