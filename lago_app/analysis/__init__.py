"""One analysis of a study, which the pages, the report and the command line all show."""
