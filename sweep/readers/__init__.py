"""Files, frames and mappings, read in one direction.

    formats → cells → layouts → observations → posterior        (or formats → priors)

`formats` gives rows, within the `limits`. `layouts` finds the table in them, and gives each of its columns a
role, by its `cells` and the `words` in its header. Any doubt about that ends in the `menu`.
`amounts` finds outcomes that are written as text, and `totals` the rows that sum up others.
"""
