"""A calibration's sheet: the model table and charts on top, then the inputs, then the model's own blocks."""

from dataclasses import replace

from xlcal.api.known_settings import GENERAL
from xlcal.api.worksheet import Rows
from xlcal.calibration.parameters import constraint_rows
from xlcal.catalog.job import Job
from xlcal.catalog.model import Model
from xlcal.catalog.views import CONSTRAINTS, CURVE, MARKET, NAME, Call, Example
from xlcal.errors import ERROR_PREFIX, InputError
from xlcal.sheets.layout import BAND_ROW, Area, Block, Formula, Sheet
from xlcal.sheets.live_sheet import NAMES, LiveSheet, input_rows

INPUTS_NOTE = "Yellow cells are inputs."
_TABLE_HEADER = ("name", "value", "standard error", "note")


def example_sheet(model: Model, example: Example, name: str = "") -> Sheet:
    job = Job.of(example.market, example.curve, example.constraints, dict(example.settings))
    return calibration_sheet(model, job, example.about, name)


def calibration_sheet(model: Model, job: Job, about: str = "", name: str = "") -> Sheet:
    about = " ".join(filter(None, (about and about.rstrip(".") + ".", INPUTS_NOTE)))
    sheet = Sheet(name or model.name, model.name, about, band_left=len(_TABLE_HEADER) + 1)
    live = LiveSheet(sheet)
    sheet.names[NAMES["name"]] = Area(0, 0)
    live.ranges["name"] = NAMES["name"], model.name
    live.add_input("market", "Market", input_rows(job.market), sheet.band_left)
    if not job.curve.blank:
        live.add_input("curve", "Curve quotes", input_rows(job.curve), sheet.next_left)
    constraints = input_rows(job.constraints) if not job.constraints.blank else _default_constraints(model, job)
    if len(constraints) > 1:
        live.add_input("constraints", "Constraints (min = max fixes)", constraints, sheet.next_left)
    live.add_settings(model.sheet_settings, (*GENERAL, *model.settings), job.settings)
    _add_model_table(live)
    for view in model.views(job):
        live.add_view(view)
    return sheet


def _default_constraints(model: Model, job: Job) -> Rows:
    # Six figures, as someone would type them.
    rows = constraint_rows(model.default_constraints(job))
    return [[float(f"{cell:.6g}") if isinstance(cell, float) else cell for cell in row] for row in rows]


def _add_model_table(live: LiveSheet) -> None:
    text, table = live.call(Call("xcCalibrate", (NAME, MARKET, CURVE, CONSTRAINTS)))
    if (first := str(table[0][0])).startswith(ERROR_PREFIX):
        raise InputError(first.removeprefix(ERROR_PREFIX).strip())
    sheet, area = live.sheet, Area(BAND_ROW + 2, 0, len(table), len(_TABLE_HEADER))
    block = Block("Model table", area.top - 1, 0, [list(_TABLE_HEADER), *table], mixed=True)
    sheet.add(replace(block, formulas=[Formula(area, text)]))
    # With room below, since settings such as `factors` lengthen the table.
    sheet.names[NAMES["model"]] = Area(area.top, 0, 2 * len(table) + 60, 2)
    live.ranges["model"] = NAMES["model"], [row[:2] for row in table]
    corner, status, note = (Area(area.top + row, column).address for row, column in ((0, 0), (1, 1), (1, 3)))
    # The fit too, since a table of many parameters has it far down.
    rmse = next(row[1] for row in table if row[0] == "rmse bp")
    fit = f'IFERROR(", rmse "&ROUND(VLOOKUP("rmse bp",{NAMES["model"]},2,FALSE),2)&" bp","")'
    shown = f", rmse {round(rmse, 2):.15g} bp" if isinstance(rmse, float) else ""
    sheet.status = f"{table[1][1]}{shown}{'' if table[1][3] is None else f': {table[1][3]}'}"
    sheet.status_formula = (
        f'=IF(ISERROR({corner}),"no result: open this with the xlcal add-in, and press Refresh",'
        f'IF(LEFT({corner},1)="#",{corner},{status}&{fit}&IF({note}="","",": "&{note})))'
    )
