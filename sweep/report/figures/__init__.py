"""The figures of a sweep. `write` lists them as sheets of panels, and `draw` turns any sheet into one."""
