"""Readers of binary formats. Each runs in a process of its own: see `process`."""
