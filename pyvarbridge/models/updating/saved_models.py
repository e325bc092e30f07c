"""Open a saved model, or update it in its file."""

from pathlib import Path

from pyvarbridge.core.inputs import PathLike, TableLike
from pyvarbridge.io import model_file
from pyvarbridge.models.updating import file_format
from pyvarbridge.models.updating.updated_var import UpdatedVAR


def load(path: PathLike) -> UpdatedVAR:
    """Open a model that `UpdatedVAR.save` or ``pyvarbridge fit`` wrote.

    The file holds no code, and opening it needs no R.

    Parameters
    ----------
    path
        The model file, from this release or from an earlier one.

    Returns
    -------
    UpdatedVAR
        The model as it was saved.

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
    try:
        kept, tail = file_format.decode(document)
    except file_format.DECODING_ERRORS as error:
        raise model_file.damaged(path, f"{type(error).__name__} {error}") from None
    return UpdatedVAR(kept, tail, _checksums={path.resolve(): document["checksum"]})


def update_file(
    path: PathLike,
    rows: TableLike,
    *,
    append: bool = False,
    threshold: float = 3.0,
    accept_jumps: bool = False,
    relearn: bool = False,
) -> UpdatedVAR:
    """Load, update and save a model as one step.

    Simultaneous calls take turns. If the rows are refused, or if they have nothing new,
    the file stays as it was.

    Parameters
    ----------
    path
        The model file.
    rows, append, threshold, accept_jumps, relearn
        As in `UpdatedVAR.update`.

    Returns
    -------
    UpdatedVAR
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
    path = Path(path)
    model_file.read_document(path)  # A wrong path should leave no lock file behind.
    with model_file.locked(path):
        model = load(path).update(
            rows,
            append=append,
            threshold=threshold,
            accept_jumps=accept_jumps,
            relearn=relearn,
        )
        if model.last_update is not None and model.last_update.changed:
            model._write(path)
    return model
