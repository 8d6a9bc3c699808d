Option Explicit
Option Private Module
' What happens when Excel starts, and when it opens or edits a workbook.

' Runs once Excel has drawn its window. A failure here shows again, with its cure, on first use.
Public Sub XlcalStarted()
    Dim book As Workbook
    On Error Resume Next
    ThisWorkbook.IsAddin = False ' Excel refuses help for a hidden workbook's functions
    DescribeFunctions
    ThisWorkbook.IsAddin = True
    ThisWorkbook.Saved = True
#If Not Mac Then
    If LCase(GetConfig("WARM START")) <> "false" Then WarmPython
    For Each book In Application.Workbooks
        BookOpened book
    Next
#End If
End Sub

Public Sub BookOpened(ByVal book As Workbook)
#If Not Mac Then
    Dim calculation As Long, wasSaved As Boolean, events As Boolean
    If book.IsAddin Then Exit Sub
    If Not UsesXlcal(book) Then Exit Sub
    On Error Resume Next
    wasSaved = book.Saved
    calculation = Application.Calculation
    events = Application.EnableEvents
    Application.EnableEvents = False
    Application.Calculation = xlCalculationManual
    RepairBook book
    Application.Calculation = calculation
    Application.EnableEvents = events
    book.Saved = wasSaved
#End If
End Sub

' The status bar is the one place that can say so without clearing Undo.
Public Sub SheetEdited(ByVal sheet As Object)
    Dim marker As Object
    On Error Resume Next
    Set marker = sheet.Names("xlcal_on_demand")
    If Not marker Is Nothing Then Application.StatusBar = "xlcal: this sheet is on demand, so press Refresh"
End Sub

Public Sub ClearOwnStatus()
    If Left(CStr(Application.StatusBar), 6) = "xlcal:" Then Application.StatusBar = False
End Sub
