"""The circuits that sample, and what their outcomes mean."""
