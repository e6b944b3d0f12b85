"""From a stored table to the cells that are analysed: the steps under `[prepare]`."""
