"""Checks on the numbers and names that people give, shared by the config, the readers and the API."""
