"""All that touches the process as a whole, or the file system.

The package runs inside other people's programs, perhaps in several threads. So each change to signals, the
environment, logging or another library's global state is made here, and is undone afterwards.
"""
