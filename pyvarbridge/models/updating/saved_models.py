"""Open a saved model, or update it in its file."""

from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from pyvarbridge.core.inputs import PathLike, TableLike
from pyvarbridge.io import model_file
from pyvarbridge.models.updating import file_format
from pyvarbridge.models.updating.mixed.updated_nowcast import MIXED, UpdatedNowcast
from pyvarbridge.models.updating.updated_var import UpdatedVAR

SavedModel: TypeAlias = UpdatedVAR | UpdatedNowcast


def load(path: PathLike) -> SavedModel:
    """Open a model that its `save` or ``pyvarbridge fit`` wrote.

    The file holds no code, and opening it needs no R.

    Parameters
    ----------
    path
        The model file, from this release or from an earlier one.

    Returns
    -------
    UpdatedVAR or UpdatedNowcast
        The model as it was saved. The second is for series of mixed frequencies.

    Raises
    ------
    DataError
        If the file is no model, is damaged, or comes from a newer release.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> fit = pvb.fit_var(data, lags=1, log=True, diff=1, engine="native")
    >>> pvb.UpdatedVAR.from_fit(fit, method="refit").save("model.json")
    >>> pvb.load("model.json").method
    'refit'
    """
    path = Path(path)
    document = model_file.read_document(path)
    checksums = {path.resolve(): document["checksum"]}
    try:
        if document["method"] == MIXED:
            return replace(UpdatedNowcast._decode(document), _checksums=checksums)
        kept, tail = file_format.decode(document)
    except file_format.DECODING_ERRORS as error:
        raise model_file.damaged(path, f"{type(error).__name__} {error}") from None
    return UpdatedVAR(kept, tail, _checksums=checksums)


def update_file(
    path: PathLike,
    rows: TableLike,
    *,
    append: bool = False,
    threshold: float = 3.0,
    accept_jumps: bool = False,
    relearn: bool = False,
) -> SavedModel:
    """Load, update and save a model as one step.

    Simultaneous calls take turns. If the rows are refused, or if they have nothing new,
    the file stays as it was.

    Parameters
    ----------
    path
        The model file.
    rows, append, threshold, accept_jumps, relearn
        As in `UpdatedVAR.update`, or `UpdatedNowcast.update`.

    Returns
    -------
    UpdatedVAR or UpdatedNowcast
        The model after the update. Its `last_update` says what changed.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> fit = pvb.fit_var(data.iloc[:20], lags=1, log=True, diff=1, engine="native")
    >>> pvb.UpdatedVAR.from_fit(fit).save("model.json")
    >>> model = pvb.update_file("model.json", data, threshold=10)
    >>> len(model.last_update.added)
    2
    """
    return update_in_place(
        Path(path),
        rows,
        append=append,
        threshold=threshold,
        accept_jumps=accept_jumps,
        relearn=relearn,
    )[1]


def update_in_place(
    path: Path,
    rows: TableLike,
    *,
    append: bool,
    threshold: float,
    accept_jumps: bool,
    relearn: bool,
) -> tuple[SavedModel, SavedModel]:
    """Do as `update_file`, and return the model both before and after."""
    model_file.read_document(path)  # A wrong path should leave no lock file behind.
    with model_file.locked(path):
        before = load(path)
        after = before.update(
            rows,
            append=append,
            threshold=threshold,
            accept_jumps=accept_jumps,
            relearn=relearn,
        )
        if after.last_update is not None and after.last_update.changed:
            after._write(path)
    return before, after
