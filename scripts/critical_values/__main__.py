"""Print how often each critical value rejects a true null. Run from the repository:

    python -m scripts.critical_values tables [FAMILY...]
    python -m scripts.critical_values situations [FAMILY...]

The exit status is 1 if a cell is a slip, or if a test does not hold in some situation
and its verdict does not say so. docs/reference/critical-values.md has the results.
"""

import argparse
import sys

from scripts.critical_values import cells, situations

SEED = 1
SITUATION_RUNS = 1000


def print_tables(family: str) -> int:
    """Print a line for each cell, and return the number of slips."""
    table_rows, runs = cells.FAMILIES[family]
    print(f"\n{family + f', {runs:,} samples':58} level    table  simulated  rejects")
    slips = 0
    for row in table_rows(runs, SEED):
        for cell in cells.cells_of(row):
            rates = "  ".join(f"{rate:6.2%}" for rate in cell.rates)
            points = f"{cell.point:8.3f} {cell.simulated_point:10.3f}"
            flag = "  SLIP" if cell.is_slip else ""
            print(f"{cell.name:58} {cell.level:5.1%} {points}  {rates}{flag}")
            slips += cell.is_slip
    return slips


def print_situations(family: str) -> int:
    """Print a line for each situation, and return the number that fail in silence."""
    print(f"\n{family + f', {SITUATION_RUNS:,} samples':50} rejects  with a note")
    silent = 0
    for situation in situations.FAMILIES[family]():
        outcome = situations.measure(situation, SITUATION_RUNS, SEED)
        shares = f"{outcome.rejected:7.1%} {outcome.noted:12.0%}"
        flag = "  SILENT" if outcome.is_silent else ""
        print(f"{situation.name:50} {shares}{flag}", flush=True)
        silent += outcome.is_silent
    return silent


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["tables", "situations"])
    parser.add_argument("families", nargs="*")
    arguments = parser.parse_args()
    is_tables = arguments.part == "tables"
    known = list(cells.FAMILIES if is_tables else situations.FAMILIES)
    if not set(arguments.families) <= set(known):
        parser.error(f"the families are {', '.join(known)}")
    print_family = print_tables if is_tables else print_situations
    faults = sum(print_family(family) for family in arguments.families or known)
    print(f"\nFaults: {faults}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
