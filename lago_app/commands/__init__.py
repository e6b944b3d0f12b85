"""One module for each subcommand of `lago`."""
