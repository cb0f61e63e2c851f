"""What the tests of the steps on counts share."""

import numpy as np

from sentences import told


def long(table, *names):
    """A row for each cell, with its count in `k`. Levels are named a, b, c."""
    table = np.asarray(table)
    places = np.indices(table.shape).reshape(table.ndim, -1)
    levels = {name: [chr(97 + place) for place in each] for name, each in zip(names, places, strict=True)}
    return {**levels, "k": table.ravel()}


def report(kind, data=None, **options):
    """A step's result, its headline, and all its text."""
    found = told(kind, data, **options)
    return found.result, found.headline, " ".join(found[1:])


def alarms(found):
    return [warning for warning in found.warnings if warning not in found._details.asides]
