"""Decides what noisy counts say about H. Start at ``decode.py``.

These words are used throughout:

- A *row* is the linear equation that a shot gives. Without noise, every element of H is orthogonal
  to it. A *member* is an element of H. It is written (x, y), or (x, y, ζ) with its *phase* ζ.
- A *label* is the k that is measured on each copy. A copy with label 0 gives a row by itself, which
  says nothing about ζ. Two copies with nonzero labels, a *pair*, give a row that also fixes ζ.
- An element's *signal* is the share of rows orthogonal to it, rescaled so that chance (1/p) gives 0
  and a noiseless member gives 1. Its *expected signal* is the least that it would have as a member,
  given the noise.
- A *job* is a set of circuits: *rounds*, which run the algorithm, and *controls*, which also undo
  the oracle. So a control's outcome is known, and shows the noise. Each circuit adds a known random
  offset, its *pad*, to its outcomes, so that a readout bias favours no answer.
- *Plain counts* come from a single round, without pads or controls.
- A *check* is a function that yields a ``Doubt`` for each thing that it finds wrong. A doubt is
  about *soundness* (an element of the answer may not be in H) or *completeness* (an element of H
  may be missing). An answer with such a doubt is reported as undetermined, unless f can settle it.
"""
