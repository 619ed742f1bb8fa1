"""Qiskit's text drawing, in the notebook's own colours and with its labels kept as text."""

from __future__ import annotations

from qiskit.visualization.circuit.text import TextDrawing

from ..base.printing import html_diagram


class EscapedDrawing(TextDrawing):
    def __init__(self, drawing: TextDrawing) -> None:
        self.__dict__.update(vars(drawing))

    def _repr_html_(self) -> str:
        return html_diagram(self.single_string())
