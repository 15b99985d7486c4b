"""Policies run against real observations."""
