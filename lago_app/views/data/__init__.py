"""The data: how the table was read and prepared, and the trial that it describes."""
