"""Loads matplotlib, whatever the user has set for it, and leaves those settings to the user's own plots."""

import contextlib
import importlib
import os
import sys
from pathlib import Path


def load_matplotlib() -> None:
    if "matplotlib" in sys.modules:
        return
    # Jupyter names a backend that other environments lack, and matplotlib will not load with it. SVG needs none.
    backend = os.environ.pop("MPLBACKEND", None)
    # The command line asks for no settings file, but one in the working folder would be read all the same.
    aside = os.environ.get("MATPLOTLIBRC") == os.devnull and Path("matplotlibrc").exists()
    try:
        with contextlib.chdir(Path(__file__).parent) if aside else contextlib.nullcontext():
            matplotlib = importlib.import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
