"""One alternative against a standard: closed forms, and the dynamic program."""
