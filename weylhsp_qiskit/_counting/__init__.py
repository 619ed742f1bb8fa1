"""Lowering gates to u3 and cx, and counting them without doing so."""
