@echo off
title LAGO Workbench
if not exist "%~dp0lago.cmd" goto zipped
echo Starting LAGO Workbench. Your browser will open; the first time can take a minute.
echo Keep this window open while you work, and close it to stop.
call "%~dp0lago.cmd" %*
if %errorlevel% == 0 exit /b 0
if %errorlevel% == 130 exit /b 0
echo.
echo LAGO Workbench could not start, or has stopped. The lines above say why.
echo Your studies are unharmed. If files are missing, unzip the whole folder again,
echo to a place with a short name such as C:\LAGO.
pause
exit /b 1

:zipped
echo This folder is still zipped. Right-click the zip file and choose "Extract All".
echo Then double-click this file in the new folder.
pause
exit /b 1
