"""Runs a script as the main program of a forked process."""

import os
import runpy


def run_in(folder, script):
    os.chdir(folder)
    os.environ["MPLBACKEND"] = "Agg"
    for descriptor, name in ((1, "output.txt"), (2, "errors.txt")):
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT), descriptor)
    runpy.run_path(script, run_name="__main__")
