Option Explicit

Private WithEvents ExcelEvents As Application

Private Sub Workbook_Open()
    Set ExcelEvents = Application
    Application.OnTime Now, "'" & ThisWorkbook.Name & "'!XlcalStarted"
End Sub

Private Sub ExcelEvents_WorkbookOpen(ByVal Wb As Workbook)
    BookOpened Wb
End Sub

Private Sub ExcelEvents_SheetChange(ByVal Sh As Object, ByVal Target As Range)
    SheetEdited Sh
End Sub

Private Sub ExcelEvents_SheetActivate(ByVal Sh As Object)
    ClearOwnStatus
End Sub

Private Sub ExcelEvents_WorkbookActivate(ByVal Wb As Workbook)
    ClearOwnStatus
End Sub
