"""The methods that solve the problem, with a file for each. Start with paper.py."""
