"""Ways to execute a round."""
