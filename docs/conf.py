"""How Sphinx builds the manual. Run it with: make docs."""

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import gridmaint

project = "gridmaint"
release = gridmaint.__version__
copyright = "the gridmaint contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"gridmaint {release}"
html_copy_source = False

# The pages link to each other's headings as they would on a code host.
myst_heading_anchors = 4
lexers["csv"] = TextLexer()

default_role = "py:obj"
autodoc_default_options = {"members": True, "imported-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True
