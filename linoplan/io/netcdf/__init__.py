"""Reads and writes NetCDF files: it takes a path and gives datasets, or the other way round.

`groups` knows where a case and a plan lie in a file, `library` makes every call to the NetCDF
library, and `attributes` stores the attributes that NetCDF has no type for.

Within `io` it may import `atomic`, `formats` and `checks`.
"""
