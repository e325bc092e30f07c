"""SDMX-CSV, with a row for each value, as from Eurostat, the OECD, ECB, BIS and IMF."""

import re

from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.rows import Row, grid_of

# These describe a value, and never tell two series apart.
_ATTRIBUTE = re.compile(r"OBS_|CONF_|LAST.UPDATE|Observation |Time period$", re.I)
# No flag, or the code for a normal value.
_NORMAL_STATUS = r"(A(:.*)?)?"


def read(rows: list[Row]) -> Reading | None:
    """Read the rows as SDMX-CSV, or return None if they are not."""
    # A heading may have a label after its code, as in "FREQ: Frequency".
    codes = [heading.partition(":")[0] for heading in rows[0].cells]
    upper = [code.upper() for code in codes]
    if "OBS_VALUE" not in upper or "TIME_PERIOD" not in upper:
        return None
    time_column = upper.index("TIME_PERIOD")
    value_column = upper.index("OBS_VALUE")
    # A code can come twice, so the columns go by number until they are chosen.
    grid = grid_of([str(column) for column in range(len(codes))], rows[1:])

    kept = []
    flagged = 0
    for column, code in enumerate(codes):
        is_dimension = code and not _ATTRIBUTE.match(code)
        is_first = codes.index(code) == column
        if column in (time_column, value_column) or (is_dimension and is_first):
            kept.append(column)
        if code.upper() in ("OBS_FLAG", "OBS_STATUS"):
            flagged += (~grid.iloc[:, column].str.fullmatch(_NORMAL_STATUS)).sum()
    note = f"{flagged:,} of its values have a flag, and are used all the same."
    return Reading(
        "SDMX-CSV",
        grid.iloc[:, kept].set_axis([codes[column] for column in kept], axis=1),
        notes=[note] if flagged else [],
        values=codes[value_column],
    )
