"""A prepared table as a trial: what each column means, and which rows can be used."""
