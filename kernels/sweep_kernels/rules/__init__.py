"""Sampling rules, stopping rules and whole policies.

A sampling rule returns an alternative, a stopping rule whether to stop, and a whole policy an
alternative or STOP. Ties go to the lowest index, unless a rule says otherwise.
"""
