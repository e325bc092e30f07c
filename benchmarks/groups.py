"""Time a batch of 200 groups on one worker and on two. This takes many minutes."""

import tempfile
import time

import pandas as pd

import pyvarbridge as pvb


def main():
    process = pvb.VARProcess([[0.5, 0.1], [0.2, 0.4]], 1)
    groups = {n: pd.DataFrame(process.simulate(60, seed=n)[0]) for n in range(200)}
    data = pd.concat(
        (rows.assign(group=n) for n, rows in groups.items()), ignore_index=True
    )
    tables = []
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            found = pvb.batch(data, by="group", output=folder, workers=workers, runs=0)
            print(f"workers={workers}: {time.perf_counter() - start:.0f} s", flush=True)
        assert not found.failed
        tables.append(found.table)
    assert tables[0].equals(tables[1])


if __name__ == "__main__":
    main()
