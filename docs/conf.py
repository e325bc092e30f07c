"""Sphinx's settings. `make docs` builds the manual and the API reference with them."""

import pyvarbridge

project = "pyvarbridge"
copyright = "The pyvarbridge developers"
release = pyvarbridge.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
html_theme = "furo"
html_title = f"pyvarbridge {release}"

# The pages link to each other's headings as they do on a code host.
myst_heading_anchors = 3
# A name in single backticks becomes a link, if there is a page for it.
default_role = "py:obj"

# Each name in a module's __all__ gets a page.
autosummary_ignore_module_all = False
autosummary_imported_members = True
# A class that two modules give out has its page under the package.
autosummary_context = {"top_level": pyvarbridge.__all__}
autodoc_member_order = "groupwise"
# Sphinx would write each alias out in full. The descriptions say what is accepted.
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
