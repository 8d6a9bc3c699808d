"""Recalculate workbooks in LibreOffice and picture first sheets: `python -m tests.hosts.render FOLDER FILE...`."""

import argparse
import tempfile
from pathlib import Path

from tests.hosts.office import Office, render

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("workbooks", type=Path, nargs="+")
    for name, default in (("columns", 34), ("rows", 50), ("dots", 90)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        office = Office(Path(scratch))
        try:
            for workbook in arguments.workbooks:
                document = office.open(workbook)
                document.calculateAll()
                size = arguments.columns, arguments.rows, arguments.dots
                render(document, arguments.folder / f"{workbook.stem}.png", *size)
                document.close(True)
        finally:
            office.close()
