"""The figures of a sweep. `write` lists them all."""
