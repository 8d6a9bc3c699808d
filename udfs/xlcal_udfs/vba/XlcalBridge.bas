Option Explicit
Option Private Module
' From a worksheet function to Python and back. One server serves every workbook.

Private Const PREFIX As String = "#XLCAL! "
Private Const TRIM_ABOVE As Double = 2000
Private Const MOST_CELLS As Double = {{MOST_CELLS}}
Private cachedServer As Object
Private restarts As Long

' Only the user's own file counts. A workbook, or a file beside one, must never choose what runs.
Public Function GetConfig(configKey As String, Optional fallback As String = "") As Variant
    Dim found As String
    GetConfig = fallback
    If GetConfigFromFile(Environ("USERPROFILE") & "\.xlcal\xlcal.conf", configKey, found) Then GetConfig = found
End Function

' -I keeps the current folder, which may be a workbook's, off Python's path. The DLL gives each distinct command its
' own COM class, so the count at the end keeps a new server clear of what a dead one left registered.
Public Function XLPyCommand() As String
    XLPyCommand = Chr(34) & GetConfig("INTERPRETER_WIN") & Chr(34) & "{{SERVER_ARGUMENTS}} " & restarts
End Function

Public Function PythonServer() As Object
    Dim interpreter As String
    If cachedServer Is Nothing Then
        interpreter = GetConfig("INTERPRETER_WIN")
        If InStr(interpreter, "\") = 0 Or Not FileExists(interpreter) Then
            Err.Raise 1000, , "xlcal's Python is not where it was installed"
        End If
        Set cachedServer = XLPy()
    End If
    Set PythonServer = cachedServer
End Function

Public Sub StopPython()
    Set cachedServer = Nothing
    On Error Resume Next
    KillPy
    restarts = restarts + 1
End Sub

Public Function InWizard() As Boolean
    On Error Resume Next
    InWizard = Not Application.CommandBars("Standard").Controls(1).Enabled
End Function

Public Function CallPython(ByVal functionName As String, ByVal argumentNames As String, arguments As Variant) As Variant
#If Mac Then
    CallPython = PREFIX & "Excel for Mac has no Python functions: press Refresh on the xlcal tab"
#Else
    Dim index As Long, problem As String, values As Variant, result As Variant
    If InWizard() Then
        CallPython = PREFIX & "not calculated while a dialog is open: press OK, or Refresh"
        Exit Function
    End If
    values = Array()
    If UBound(arguments) >= 0 Then ReDim values(0 To UBound(arguments))
    For index = 0 To UBound(arguments)
        If IsObject(arguments(index)) Then
            values(index) = CellValues(arguments(index), Split(argumentNames, ",")(index))
        Else
            values(index) = arguments(index)
        End If
    Next
    If Not TryCall(functionName, values, result, problem) Then
        StopPython
        If Not TryCall(functionName, values, result, problem) Then
            StopPython
            result = PREFIX & NoAnswer(problem)
        End If
    End If
    CallPython = result
    If VarType(result) = vbString Then
        If result = "{{EXCEL_ERROR}}" Then CallPython = CVErr(2015)
    End If
#End If
End Function

Private Function TryCall(ByVal functionName As String, arguments As Variant, result As Variant, problem As String) As Boolean
    On Error GoTo failed
    result = PythonServer().CallUDF("xlcal_udfs", functionName, arguments)
    TryCall = True
    Exit Function
failed:
    problem = Err.Description
End Function

' Of a traceback only the last line is kept.
Public Function NoAnswer(ByVal problem As String) As String
    Dim lines As Variant, index As Long, cause As String
    lines = Split(Replace(problem, vbCr, ""), vbLf)
    For index = 0 To UBound(lines)
        If Trim(lines(index)) <> "" Then cause = Trim(lines(index))
    Next
    NoAnswer = "Python does not answer (" & Left(cause, 110) & "): press Restart Python, " & _
        "or run the installer again, which checks this machine"
End Function

' Value2, because Value would round a cell in a currency format to four decimals.
Public Function CellValues(ByVal source As Range, ByVal argumentName As String) As Variant
    Dim used As Range, height As Long, across As Long
    If source.Areas.Count > 1 Then
        CellValues = PREFIX & argumentName & " is several separate ranges: select one block of cells"
        Exit Function
    End If
    height = source.Rows.Count
    across = source.Columns.Count
    If CDbl(height) * across <= TRIM_ABOVE Then
        CellValues = source.Value2
        Exit Function
    End If
    Set used = source.Worksheet.UsedRange
    height = Within(used.Row + used.Rows.Count - source.Row, height)
    across = Within(used.Column + used.Columns.Count - source.Column, across)
    If CDbl(height) * across > MOST_CELLS Then
        CellValues = PREFIX & argumentName & " has over " & MOST_CELLS & " cells: select a smaller range"
        Exit Function
    End If
    CellValues = source.Resize(LastFilledRow(source.Resize(height, across).Value2), across).Value2
End Function

Private Function Within(ByVal size As Long, ByVal most As Long) As Long
    Within = size
    If size > most Then Within = most
    If size < 1 Then Within = 1
End Function

Private Function LastFilledRow(values As Variant) As Long
    Dim r As Long, c As Long
    LastFilledRow = 1
    If Not IsArray(values) Then Exit Function
    For r = UBound(values, 1) To 2 Step -1
        For c = 1 To UBound(values, 2)
            If Not IsEmpty(values(r, c)) Then
                LastFilledRow = r
                Exit Function
            End If
        Next
    Next
End Function
