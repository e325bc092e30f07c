"""Keep a model of mixed frequencies current.

Unlike a kept VAR, it holds its whole table. Each release is merged into that, and the
model is estimated again, so it is always what a fresh run on the same data gives.

- `updated_nowcast`: `UpdatedNowcast`, which a user holds.
- `holdings`: the data that it keeps, and their form in a file.
- `releases`: the steps of an update. `guards` has its refusals.
"""
