"""The site: the Markdown pages and the docstrings, built by `make docs`."""

import drbandit

project = "drbandit"
author = "The drbandit contributors"
release = drbandit.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# So that a link to a heading works here as it does in the repository.
myst_heading_anchors = 4
# Docstrings mark code with single backticks, as the pages do.
default_role = "code"

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
# The docstrings give each type in words. An annotation such as ArrayLike would expand to several lines.
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
maximum_signature_line_length = 100
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"drbandit {release}"
html_copy_source = False
html_show_copyright = False
