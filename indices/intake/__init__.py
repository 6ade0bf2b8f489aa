"""The one reader of data files: uploads, the API, the inbox and the commands all go through it.

`reader` runs these steps in order:

1. `unpacking` turns the bytes into sheets of text, and `choosing` finds the table and its layout.
   Headers are looked up in the `vocabulary`, and `implied` recognises the rest by their form or their cells.
2. `draft` puts the cells under our column names, and `values` reads them as dates, numbers, flags and text.
3. `statuses`, `exchange_rates`, `action_rows`, `holdings` and `security_lists` apply what the file says about its rows.
   `unused` makes sure that no column that is left out says more.
4. `matching` finds each row's security in the `register`.
5. `conversion` brings each figure to the unit in which it is stored. `units` knows how units are written.
6. `checks` and `repeats` find the faulty rows.
"""

from indices.intake.file_names import kind_of
from indices.intake.folder import folder_files, read_folder, read_path
from indices.intake.options import Options
from indices.intake.reader import read_file
from indices.intake.reading import Fault, Reading

__all__ = ["Fault", "Options", "Reading", "folder_files", "kind_of", "read_file", "read_folder", "read_path"]
