"""Scripts that take binary files apart, run by `lago_app.tables.isolation`.

They import nothing from the project, so that their process starts quickly, and they return
only built-in values and NumPy arrays.
"""
