"""A module for each subcommand. Its ``run`` takes the flags and returns the exit code."""
