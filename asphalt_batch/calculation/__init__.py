"""The machinery that every source computes with: its rows, rules, terms and results."""
