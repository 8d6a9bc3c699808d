"""A small xlwings engine over LibreOffice, so that the ribbon's macros run on real workbooks."""

from collections import defaultdict
from functools import cache
from pathlib import Path

import xlwings as xw
from xlsxwriter.utility import xl_cell_to_rowcol
from xlwings import base_classes

from tests.hosts.office import uno
from tests.hosts.office_range import CURRENCY, DATE, Range, to_excel, to_office
from tests.hosts.windows_stub import com_server

_DIAGRAMS = {"xy_scatter_lines": "XYDiagram"}


@cache
def _engine():
    """Values are cleaned by the real Windows engine's code."""
    com_server()
    from xlwings._xlwindows import Engine

    engine = type("OfficeEngine", (Engine,), {"name": "office"})()
    xw.engines.add(xw.Engine(impl=engine))
    return engine


class App(base_classes.App):
    """`spills` off is Excel 2019; `empty` is what a blank cell reads as, which on a Mac is ""."""

    engine = property(lambda self: _engine())
    books = property(lambda self: Books(self))
    selection = None
    pid, version = 0, "LibreOffice"
    calculation, screen_updating, display_alerts = "automatic", True, True

    def __init__(self, office, spills=True, empty=None):
        self.office, self.spills, self.empty = office, spills, empty
        self.opened, self.alerts, self.statuses = [], [], []

    status_bar = property(lambda self: self.statuses[-1], lambda self, text: self.statuses.append(text))

    def alert(self, prompt, *more):
        self.alerts.append(prompt)

    def calculate(self):
        for book in self.opened:
            book.document.calculateAll()

    def open(self, path=None):
        return xw.Book(impl=Books(self).open(path))

    def quit(self):
        for book in list(self.opened):
            book.close()


class Books(base_classes.Books):
    app = None

    def __init__(self, app):
        self.app = app

    def __call__(self, name):
        return {book.name: book for book in self.app.opened}[name]

    def open(self, path=None, *options):
        self.app.opened.append(Book(self.app, self.app.office.open(path and Path(path))))
        return self.app.opened[-1]

    add = open


class Book(base_classes.Book):
    app = None

    def __init__(self, app, document):
        self.app, self.document = app, document
        # Only `calculate` recalculates, and charts are not redrawn at each change.
        document.enableAutomaticCalculation(False)
        document.lockControllers()
        self.spill_references = defaultdict(dict)
        self.formats, self.by_name = {}, {}
        self.kind_of = cache(lambda key: document.NumberFormats.getByKey(key).Type)

    def sheet(self, name):
        if name not in self.by_name:
            self.by_name[name] = Sheet(self, self.document.Sheets[name], name)
        return self.by_name[name]

    def special_formats(self, sheet):
        """The corners of each block of dates or currency, which Excel does not hand over as plain numbers."""
        if sheet.name not in self.formats:
            groups = [(group, self.kind_of(group.NumberFormat)) for group in sheet.cells.UniqueCellFormatRanges]
            self.formats[sheet.name] = [
                (at.StartRow, at.StartColumn, at.EndRow, at.EndColumn, kind)
                for group, kind in groups
                if kind & (DATE | CURRENCY)
                for at in group.RangeAddresses
            ]
        return self.formats[sheet.name]

    name = fullname = property(lambda self: self.document.Title)
    sheets = property(lambda self: Sheets(self))
    names = property(lambda self: Names(self, None))

    def close(self):
        self.app.opened.remove(self)
        self.document.close(True)


class Sheets(base_classes.Sheets):
    def __init__(self, book):
        self.book, self.all = book, book.document.Sheets

    active = property(lambda self: self(self.book.document.CurrentController.ActiveSheet.Name))

    def __call__(self, key):
        return self.book.sheet(self.all.ElementNames[key - 1] if isinstance(key, int) else key)

    def __len__(self):
        return self.all.Count

    def __iter__(self):
        return map(self.book.sheet, self.all.ElementNames)

    def add(self, before=None, after=None, name=None):
        self.all.insertNewByName(name := name or f"Sheet{len(self) + 1}", after.index)
        self(name).activate()
        return self(name)


class Sheet(base_classes.Sheet):
    book = cells = None

    def __init__(self, book, cells, name):
        self.book, self.cells, self._name, self.named_ranges = book, cells, name, cells.NamedRanges

    def _rename(self, name):
        self.cells.setName(name)
        self._name = name

    name = property(lambda self: self._name, _rename)
    index = property(lambda self: self.cells.RangeAddress.Sheet + 1)
    names = property(lambda self: Names(self.book, self))
    charts = property(lambda self: Charts(self))
    spill_references = property(lambda self: self.book.spill_references[self.name])

    def activate(self):
        self.book.document.CurrentController.setActiveSheet(self.cells)

    def copy(self, before, after):
        after.book.document.Sheets.importSheet(self.book.document, self.name, after.index)

    @property
    def used_range(self):
        cursor = self.cells.createCursor()
        cursor.gotoStartOfUsedArea(False)
        cursor.gotoEndOfUsedArea(True)
        return Range.of(self, cursor)

    def range(self, first, last=None):
        if isinstance(first, str):
            found = Range.of(self, self.cells.getCellRangeByName(first.removesuffix("#")))
            if first.endswith("#") and self.book.app.empty == "":
                raise LookupError("nothing says that a Mac takes such an address, so the macros must do without")
            return found.spreadsheet_array() if first.endswith("#") else found
        corners = []
        for each in (first, first if last is None else last):
            top, left, height, width = (
                (*each, 1, 1)[:4] if isinstance(each, tuple) else (each.row, each.column, *each.shape)
            )
            corners += [(top - 1, left - 1), (top + height - 2, left + width - 2)]
        rows, columns = zip(*corners, strict=True)
        top, left = min(rows), min(columns)
        return Range(self, top + 1, left + 1, max(rows) - top + 1, max(columns) - left + 1)


class Name(base_classes.Name):
    def __init__(self, book, sheet, key):
        self.book, self.sheet, self.key = book, sheet, key

    home = property(lambda self: self.sheet.named_ranges if self.sheet else self.book.document.NamedRanges)
    name = property(lambda self: f"'{self.sheet.name}'!{self.key}" if self.sheet else self.key)
    refers_to = property(
        lambda self: f"={to_excel(self.home[self.key].Content)}",
        lambda self, text: self.home[self.key].setContent(to_office(text[1:])),
    )

    @property
    def refers_to_range(self):
        sheet, _, address = self.refers_to[1:].rpartition("!")
        (top, left), (bottom, right) = (xl_cell_to_rowcol(address.split(":")[at]) for at in (0, -1))
        return Range(self.book.sheet(sheet.strip("'")), top + 1, left + 1, bottom - top + 1, right - left + 1)

    def delete(self):
        self.home.removeByName(self.key)


class Names(base_classes.Names):
    """As in Excel, a workbook's names include its sheets'."""

    def __init__(self, book, sheet):
        self.book, self.sheet = book, sheet

    def _all(self):
        sheets = [self.sheet] if self.sheet else list(self.book.sheets)
        found = (
            [] if self.sheet else [Name(self.book, None, key) for key in self.book.document.NamedRanges.ElementNames]
        )
        return found + [Name(self.book, sheet, key) for sheet in sheets for key in sheet.named_ranges.ElementNames]

    def __call__(self, key):
        return self._all()[key - 1] if isinstance(key, int) else {each.name: each for each in self._all()}[key]

    def __len__(self):
        return len(self._all())

    def snapshot(self):
        return [(each.name, each) for each in self._all()]

    def add(self, name, refers_to):
        added = Name(self.book, self.sheet, name.rpartition("!")[2])
        if added.home.hasByName(added.key):
            added.refers_to = refers_to
        else:
            origin = uno().createUnoStruct(
                "com.sun.star.table.CellAddress", Sheet=self.sheet.index - 1 if self.sheet else 0, Column=0, Row=0
            )
            added.home.addNewByName(added.key, to_office(refers_to[1:]), origin, 0)
        return added


class Charts(base_classes.Charts):
    parent = None

    def __init__(self, sheet):
        self.parent = sheet

    def __len__(self):
        return self.parent.cells.Charts.Count

    def __call__(self, number):
        return Chart(self.parent, self.parent.cells.Charts[number - 1].Name)

    def add(self, left, top, width, height, *more, **options):
        box = uno().createUnoStruct("com.sun.star.awt.Rectangle", *(int(x * 35.28) for x in (left, top, width, height)))
        self.parent.cells.Charts.addNewByName(name := f"{self.parent.name} {len(self)}", box, (), True, False)
        return Chart(self.parent, name)


class Chart(base_classes.Chart):
    parent = name = None

    def __init__(self, sheet, name):
        self.parent, self.name = sheet, name

    def _set_type(self, kind):
        document = self.parent.cells.Charts[self.name].EmbeddedObject
        document.setDiagram(document.createInstance(f"com.sun.star.chart.{_DIAGRAMS[kind]}"))

    chart_type = property(None, _set_type)

    def set_source_data(self, source, plot_by=None):
        """A chart that is given new ranges plots nothing, so it is made again."""
        charts = self.parent.cells.Charts
        shape = next(each for each in self.parent.cells.DrawPage if each.PersistName == self.name)
        at, size = shape.Position, shape.Size
        box = uno().createUnoStruct("com.sun.star.awt.Rectangle", at.X, at.Y, size.Width, size.Height)
        charts.removeByName(self.name)
        charts.addNewByName(self.name, box, (source.cells.RangeAddress,), True, False)
        self._set_type("xy_scatter_lines")


def plotted(sheet):
    """The numbers that each of a sheet's charts shows: for each chart, one list for each sequence of its series."""
    found = []
    for chart in sheet.impl.cells.Charts:
        kinds = chart.EmbeddedObject.FirstDiagram.CoordinateSystems[0].ChartTypes
        sequences = (each for kind in kinds for series in kind.DataSeries for each in series.DataSequences)
        found.append([[x for x in each.Values.Data if isinstance(x, float) and x == x] for each in sequences])
    return found
