"""The manual's site: sphinx-build -W docs build/site"""

from __future__ import annotations

import re

from weylhsp_qiskit import Subgroup, __version__, methods, qudits

project = "weylhsp_qiskit"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
exclude_patterns = ["**/.ipynb_checkpoints"]
html_theme = "furo"
html_title = project
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
myst_heading_anchors = 3
# The notebooks hold their outputs, and the tests run them.
nb_execution_mode = "off"
nb_merge_streams = True
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
python_use_unqualified_type_names = True
add_module_names = False
napoleon_numpy_docstring = False
napoleon_use_ivar = True
napoleon_custom_sections = [("Registers", "params_style"), ("Reference", "returns_style")]


def keep_colons(app, what, name, item, options, lines: list[str]) -> None:
    """Napoleon takes the words before a first colon for a type, so give it an empty one."""
    for index, line in enumerate(lines):
        if index == 0:
            may_have_type = what in ("attribute", "property")
        else:
            may_have_type = lines[index - 1] in ("Returns:", "Reference:")
        if may_have_type:
            lines[index] = re.sub(r"^ *(?=\S)", r"\g<0>: ", line)


def escape_bars(app, what, name, item, options, lines: list[str]) -> None:
    """Docstrings write |g> and |H|, which reStructuredText would take for substitutions."""
    in_example = False
    for index, line in enumerate(lines):
        # An example runs from its first prompt to the next empty line.
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            lines[index] = re.sub(r"(``.*?``)|\|", lambda found: found[1] or r"\|", line)


def hide_private_constructor(app, what, name, item, options, signature, returns):
    """Users get these from other calls, so their parameters are not for them."""
    received = Subgroup, methods.Copy, methods.Quantum, qudits.Snapshot
    return ("", None) if any(item is kind for kind in received) else None


def setup(app) -> None:
    # Napoleon runs at priority 500.
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.connect("autodoc-process-docstring", escape_bars, priority=600)
    app.connect("autodoc-process-signature", hide_private_constructor)
