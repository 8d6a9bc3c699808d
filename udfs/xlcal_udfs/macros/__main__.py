"""How Excel for Mac starts a macro: `python -m xlcal_udfs.macros NAME:ARGUMENT:WORKBOOK`, the last two encoded."""

import sys

import xlwings as xw

from xlcal.failures import explain
from xlcal_udfs.macros import decoded, run

if __name__ == "__main__":
    try:
        name, argument, workbook = sys.argv[1].split(":")
        run(name, decoded(argument), xw.books[decoded(workbook)])
    except Exception as error:  # Excel cannot be reached, so the log is all that is left
        sys.exit(explain(error, "a macro"))
