"""The posterior of a problem, and what each action loses there."""
