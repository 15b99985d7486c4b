"""The optimal value of small problems."""
