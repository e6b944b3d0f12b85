"""From cells to a trial: what a row is, preparation, changes of a study, and its store."""
