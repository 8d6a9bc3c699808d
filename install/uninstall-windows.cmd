@echo off
rem Double-click to remove xlcal. Workbooks are left alone.
setlocal
set "PYTHON="
for /d %%E in ("%LOCALAPPDATA%\xlcal\environments\*") do if exist "%%E\Scripts\xlcal-addin.exe" set "PYTHON=%%E\Scripts\python.exe"
if defined PYTHON "%PYTHON%" -I -m xlcal_addin uninstall
if not defined PYTHON echo xlcal is not installed.
if not defined XLCAL_NO_PAUSE pause
