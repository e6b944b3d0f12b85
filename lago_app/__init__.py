"""The application around `lago_core`: files, charts, report, command line and pages."""
