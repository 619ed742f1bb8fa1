"""Many seeded experiments, resumable and parallel."""
