"""Files, frames and mappings, read in one direction.

    formats → headers → cells → roles → observations        (or formats → priors)

`formats` gives rows, `headers` finds the table in them, and `cells` holds its columns. `layouts` tells the
table's form, and `long_form` or `wide_forms` gives each column one of the `roles`. They go by the `patterns`
in its cells and the `words` in its header, or else ask one of the `questions`.
"""
