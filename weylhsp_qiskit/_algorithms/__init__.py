"""What users call: solving, learning, recovering and sweeping, and their results."""
