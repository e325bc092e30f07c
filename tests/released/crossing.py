"""Model files between two stacks of libraries. `make test-newest` runs it both ways.

    python -m tests.released.crossing write|check FOLDER
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import pyvarbridge as pvb
from pyvarbridge.core.options import METHODS
from tests.support import assert_digits, noise_table
from tests.updating.test_updated import CALENDARS


def models(folder):
    for (calendar, index), method in product(CALENDARS.items(), METHODS):
        data = noise_table(63, "ab", index=index).cumsum()
        fit = pvb.fit_var(data.iloc[:50], transform={"a": "diff"}, engine="native")
        path = Path(folder, f"{calendar}-{method}.json")
        yield path, pvb.UpdatedVAR.from_fit(fit, method=method), data


def write(folder):
    for path, model, _ in models(folder):
        model.save(path)


def check(folder):
    """Each file takes new rows, and forecasts as a model made here does."""
    for path, model, data in models(folder):
        found, expected = (x.update(data) for x in (pvb.load(path), model))
        assert found.last_update.older_differ is False, path
        assert list(found.forecast(3).mean.index) == list(
            expected.forecast(3).mean.index
        )
        assert_digits(found.forecast(3).upper, expected.forecast(3).upper)
    print(f"{len(CALENDARS) * len(METHODS)} model files crossed")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pvb.SurpriseWarning)
    {"write": write, "check": check}[sys.argv[1]](sys.argv[2])
