"""Bytes as rows of cells, however they were saved. Nothing here knows what a column means."""
