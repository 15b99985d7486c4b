"""All that touches the process as a whole: its signals, environment, streams, logging and terminal.

The package runs inside other people's programs, perhaps in several threads, so each change is undone.
"""
