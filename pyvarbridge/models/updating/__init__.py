"""Keep a VAR current as rows arrive, and learn its coefficients.

A kept model does not hold its data. It holds a *checkpoint*, which is what its method
knew some rows ago, and the *recent rows* since then. The present is reached by running
the method over those rows::

    older rows (only a hash is kept) | checkpoint | recent rows | now

A new row goes on from now. A late or revised value is written into the recent rows,
which are then run again from the checkpoint. The result is exactly what it would have
been if the value had been right from the start, except for what was fixed at the start,
such as the scales that the adaptive method takes from its first rows. After each update
the checkpoint moves up, so that only `tail` recent rows remain and the model does not
grow.

What a user holds:

- `updated_var`: `UpdatedVAR`, with its update, forecast and nowcast.
- `mixed`: `UpdatedNowcast`, its counterpart for series of mixed frequencies.
- `update_report`: what one update did.
- `saved_models`: `load` and `update_file`. `file_format` has a file's contents.
- `automatic_forecast`: `forecast`, straight from a table by the adaptive method.
- `joint` and `joint_result`: the method "joint" run once, with its whole path.

What these are made of:

- `method`: the protocol of the four methods, whose arithmetic is in `filters`.
- `from_fit` and `priors`: how each method starts.
- `kept` and `recent_rows`: the checkpoint, and the rows after it.
- `incoming`: the steps of an update, with its refusals.
- `news`: why a forecast moved between two times of a model.
- `conditions`: the path that a conditional forecast is given.
"""
