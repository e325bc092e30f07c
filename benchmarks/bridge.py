"""What it costs to reach R's process."""

import numpy as np

from benchmarks.timing import elapsed, in_turns
from pyvarbridge.bridge import session


def main():
    print(f"Starting R: {elapsed(session.versions):.2f} s")
    for shape in ((1, 1), (300, 5), (100_000, 5)):
        values = np.ones(shape)
        (seconds,) = in_turns(lambda: session.call("identity", x=values))
        print(f"{values.size:,} numbers there and back: {1e3 * seconds:.2f} ms")


if __name__ == "__main__":
    main()
