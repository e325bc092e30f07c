"""Join the matrices and the names of two models.

A matrix that changes has three axes, of which the first counts the rows.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.models.statespace.components import Component

Name = TypeVar("Name")


def align_rows(first: Array, second: Array) -> tuple[Array, Array]:
    """If either matrix changes, return both with an entry for each row they share."""
    lengths = [len(matrix) for matrix in (first, second) if matrix.ndim == 3]
    if not lengths:
        return first, second
    rows = min(lengths)

    def for_each_row(matrix: Array) -> Array:
        if matrix.ndim == 3:
            return matrix[:rows]
        return np.repeat(matrix[None], rows, axis=0)

    return for_each_row(first), for_each_row(second)


def block_diagonal(first: Array, second: Array) -> Array:
    """Set two matrices along a diagonal, in every row if either changes."""
    first, second = align_rows(first, second)
    *rows, height, width = first.shape
    whole = np.zeros((*rows, height + second.shape[-2], width + second.shape[-1]))
    whole[..., :height, :width] = first
    whole[..., height:, width:] = second
    return whole


def make_unique(names: Iterable[Name]) -> list[Name | str]:
    """Return the names, with _2, _3 and so on after one that has come before."""
    unique: list[Name | str] = []
    for name in names:
        candidate: Name | str = name
        number = 1
        while str(candidate) in map(str, unique):
            number += 1
            candidate = f"{name}_{number}"
        unique.append(candidate)
    return unique


def name_uniquely(components: list[Component]) -> tuple[Component, ...]:
    """Return the components, renamed so that no two share a name."""
    names = make_unique(component.name for component in components)
    return tuple(
        replace(component, name=name) for component, name in zip(components, names)
    )
