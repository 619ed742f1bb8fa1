"""The manual's site: sphinx-build -W docs build/site"""

from __future__ import annotations

import re

from weylhsp_qiskit import __version__

project = "weylhsp_qiskit"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc"]
exclude_patterns = ["**/.ipynb_checkpoints"]
html_theme = "furo"
html_title = project
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}
html_show_copyright = False
myst_heading_anchors = 3
# The notebooks hold their outputs, and the tests run them.
nb_execution_mode = "off"
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
add_module_names = False


def escape_bars(app, what, name, item, options, lines: list[str]) -> None:
    """Docstrings write |g> and |H|, which reStructuredText would take for substitutions."""
    for index, line in enumerate(lines):
        if line.lstrip().startswith(">>>"):
            return
        lines[index] = re.sub(r"(``.*?``)|\|", lambda found: found[1] or r"\|", line)


def setup(app) -> None:
    app.connect("autodoc-process-docstring", escape_bars)
