"""Sphinx's settings. The pages are plain Markdown, and the API reference comes from the docstrings."""

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import sweep

project = "bayes-sweep"
release = sweep.__version__
html_theme = "furo"
html_show_copyright = False

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
myst_heading_anchors = 3
lexers["csv"] = TextLexer()

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False
# A docstring must exist, and describe exactly the parameters that there are, and what is returned.
numpydoc_validation_checks = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR07", "RT01", "RT03"}
numpydoc_validation_exclude = {
    r"sweep\.(Allocation|Curve|UpperBound|Evaluation|OptimalValue|Posterior|.*Difference|.*Measured)$"
}  # these list attributes
