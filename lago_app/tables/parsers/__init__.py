"""Scripts that take binary files apart, run by `lago_app.tables.isolation`.

They import nothing from the rest of the project, so that their process starts quickly, and they
return only built-in values and NumPy arrays. Each has `parse`, and `DAMAGE`: the exceptions by
which its library says that the file is at fault.
"""
