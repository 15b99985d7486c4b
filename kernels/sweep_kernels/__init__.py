"""The numerics of bayes-sweep: NumPy and Numba, with no files, Dask or config. Not a public API.

The words and letters that these files share are in docs/glossary.md.
"""
