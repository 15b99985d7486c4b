"""Files on disk: paths as people type them, forcing writes to the disk, and logs with checksums."""
