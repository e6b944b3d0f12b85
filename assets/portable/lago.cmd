@echo off
setlocal
rem Another Python on this computer must not lend its settings or its libraries.
set "PYTHONHOME="
set "PYTHONPATH="
set "PYTHONNOUSERSITE=1"
set "PATH=%~dp0py;%~dp0py\Library\bin;%PATH%"
"%~dp0py\python.exe" -P -m lago_app %*
exit /b %errorlevel%
