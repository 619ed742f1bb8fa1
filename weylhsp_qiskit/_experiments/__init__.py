"""The circuits that sample, their jobs, and what their outcomes mean."""
