"""From files to checked columns of numbers."""
