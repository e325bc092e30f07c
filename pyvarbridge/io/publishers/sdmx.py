"""SDMX-CSV, as from Eurostat, the OECD, the ECB, the BIS and the IMF: a row a value."""

import re

from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.layout import Row, grid_of

# These describe a value, and never tell two series apart.
_ATTRIBUTE = re.compile(r"OBS_|CONF_|LAST.UPDATE|Observation |Time period$", re.I)


def read(rows: list[Row]) -> Reading | None:
    codes = [name.partition(":")[0] for name in rows[0][1]]
    upper = [code.upper() for code in codes]
    if "OBS_VALUE" not in upper or "TIME_PERIOD" not in upper:
        return None
    own = [upper.index("TIME_PERIOD"), upper.index("OBS_VALUE")]
    # With labels beside the codes, a name can come twice.
    kept = [
        n
        for n, x in enumerate(codes)
        if n in own or x and codes.index(x) == n and not _ATTRIBUTE.match(x)
    ]
    grid = grid_of([f"{n}" for n in range(len(codes))], rows[1:])
    flags = [n for n, x in enumerate(upper) if x in ("OBS_FLAG", "OBS_STATUS")]
    flagged = sum((~grid.iloc[:, n].str.fullmatch(r"(A(:.*)?)?")).sum() for n in flags)
    note = f"{flagged:,} of its values have a flag, and are used all the same."
    grid = grid.iloc[:, kept].set_axis([codes[n] for n in kept], axis=1)
    return Reading("SDMX-CSV", grid, [note] * bool(flagged), values=codes[own[1]])
