"""Users' own functions: how they are loaded, recognised again, sent to workers and watched.

Code is the user's *own* unless it belongs to Python, to an installed package or to bayes-sweep. Own code
counts by what it does and reads, and travels by value. All other code counts, and travels, by its name.
"""
