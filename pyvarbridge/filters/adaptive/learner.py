"""The adaptive method, row by row. It answers as `Updater` does for the other three.

A step depends only on the `Knowledge` before it and on its own row.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform, logged
from pyvarbridge.filters.adaptive.design import Design
from pyvarbridge.filters.adaptive.system import Knowledge, System, conditioned, stepped
from pyvarbridge.filters.kernels.adaptive import learn
from pyvarbridge.filters.tracker import Steps

# In deviations: past the first an error teaches less, and past the second it is cut
# wherever it would serve as a lag or go into a variance.
_DOWNWEIGHT, _CUT = 2.0, 3.0
# What a quarter leaves of the recent variance, and of the members' scores.
_RECENT_MEMORY, _SCORE_MEMORY = 0.85, 0.98
# The quarters over which the long-run variance and the correlations are taken.
_LONG_RUN, _CORRELATION = 40, 60
# The first moments come from so many changes, and count as so many rows.
_SEED_ROWS, _SEED_WEIGHT = 12, 6
_STUDENT = 5.0


@dataclass(frozen=True, eq=False)
class Learner:
    """Of `transform`, it takes the logs, and which series have a unit root."""

    method: ClassVar[str] = "adaptive"
    lead: ClassVar[int] = 1
    transform: Transform
    design: Design

    @property
    def size(self) -> int:
        return self.design.size

    @property
    def log(self) -> bool | tuple[bool, ...]:
        return self.transform.log

    @property
    def terms(self) -> Terms:
        return self.design.terms

    @property
    def lags(self) -> int:
        """Of the levels."""
        return self.design.lags + 1

    @property
    def noise(self) -> Array:
        return np.zeros((self.size, self.size))

    def levels(self, rows: Array) -> Array:
        return logged(np.ascontiguousarray(rows[:, : self.size]), self.log)

    def start(self, rows: Array) -> Knowledge:
        """Stand after the first row. The next few give each series' first scale."""
        levels, (means, variances, _) = self.levels(rows), self.design.priors
        moments = np.empty((6, self.size))
        for column, stationary, own in zip(levels.T, self.design.stationary, moments.T):
            seen = column[~np.isnan(column)]
            # A change across missing rows is spread evenly over them.
            spans = np.diff(np.flatnonzero(~np.isnan(column)))
            changes = np.diff(seen) / spans
            # A rate may be pegged at first, and so show no scale yet.
            moves = np.flatnonzero(
                np.abs(changes - changes[0]) > 1e-9 * np.abs(changes)
            )
            early = changes[: max(_SEED_ROWS, *(moves[:3] + 1), 0)]
            spans = spans[: len(early)]
            mean = np.sum(spans * early) / np.sum(spans)
            spread = np.mean(spans * (early - mean) ** 2) or early[0] ** 2
            first = seen[: len(early) + 1]
            own[:] = (
                mean * (not stationary),
                spread,
                first.mean(),
                first.var(),
                spread,
                spread,
            )
        return Knowledge(
            rows=1,
            means=means.copy(),
            covs=variances[..., None] * np.eye(variances.shape[-1]),
            scores=np.zeros(means.shape[:2]),
            moments=moments,
            together=10.0 * np.eye(self.size),
            state=np.vstack([levels[0], *[moments[0]] * self.design.lags]),
        )

    def advance(
        self, known: Knowledge, rows: Array, record: list[Any] | None = None
    ) -> tuple[Knowledge, Steps]:
        """Absorb `rows`, and say which `levels` were expected.

        `record` gets what the members' filters were given and gave, for each row.
        """
        found = np.empty((2, len(rows), self.size))
        if len(rows):
            known, terms = known.copy(), self.design.known(
                known.rows, rows[:, self.size :]
            )
            levels = self.levels(rows)
            for run, part in learn.in_slices(len(rows), known.covs.size):
                for n in range(part.start, part.stop):
                    found[:, n] = self._absorb(known, levels[n], terms[n], run, record)
        return known, Steps(*found)

    def look_ahead(self, known: Knowledge, exog: Array) -> Steps:
        means, variances = System(self.design, known).ahead(
            self.design.known(known.rows, exog)
        )
        return Steps(means, np.sqrt(variances))

    def look_back(self, known: Knowledge, rows: Array) -> Steps:
        """Estimate every level in `rows` from all of them, the later ones included."""
        levels = self.levels(rows)
        if not len(rows):
            return Steps(levels, levels)
        terms = self.design.known(known.rows, rows[:, self.size :])
        means, cov = System(self.design, known).ahead(terms, joint=True)
        seen = np.flatnonzero(~np.isnan(levels))
        means, cov = conditioned(means.ravel(), cov, seen, levels.ravel()[seen])
        deviations = np.sqrt(np.abs(np.diag(cov)))
        return Steps(means.reshape(levels.shape), deviations.reshape(levels.shape))

    def estimates(self, known: Knowledge) -> tuple[Array, Array]:
        """The members' average as a VAR in levels, like Bcoef, and its sigma."""
        system, design = System(self.design, known), self.design
        own, on_changes, on_levels = system.slopes
        gammas = own[:, :, None] * np.eye(self.size)
        gammas[0] += on_changes
        coefs = np.diff(
            [-np.eye(self.size) - on_levels, *gammas, 0 * on_levels], axis=0
        )
        count, (centres, scales) = design.terms.count, design.exog_units
        terms = system.unit[:, None] * system.params[:, design.columns[-1]]
        terms[:, 1:count] /= np.append(
            [100.0] * design.terms.has_trend, np.ones(count)
        )[: count - 1]
        terms[:, count:] /= scales
        at_zero = np.concatenate([np.eye(1, count)[0], -centres / scales])
        terms[:, 0] = system.change(system.regressors(0 * known.state, at_zero))
        return np.hstack([*coefs, terms]), system.shocks(system.variances)

    def _absorb(
        self, known: Knowledge, level: Array, terms: Array, run: Any, record: Any
    ) -> Array:
        system, size = System(self.design, known), self.size
        regressors = system.regressors(known.state, terms)
        expected, change = system.change(regressors), level - known.state[0]
        if known.doubt is not None:  # A change from a guessed level teaches nothing.
            change[np.diag(known.doubt)[:size] > 0] = np.nan
        errors, spreads = np.empty((2, *known.scores.shape))
        targets, variances = (
            change - system.drift
        ) / system.unit, system.variances / system.unit**2
        run(
            known.means,
            known.covs,
            self.design.priors[2],
            regressors,
            targets,
            variances,
            _DOWNWEIGHT,
            errors,
            spreads,
        )
        if record is not None:
            noise = variances[:, None] + np.fmax(
                (errors / _DOWNWEIGHT) ** 2 - spreads, 0
            )
            record.append((regressors, targets, variances, noise, known.means.copy()))
        deviation = system.unit * np.sqrt(
            np.einsum("km,km->k", system.weights, spreads)
        )
        z = (change - expected) / deviation
        cut, ahead = np.clip(z, -_CUT, _CUT), stepped(known.state, expected)
        found = np.array([ahead[0], deviation])
        if np.isnan(z).any() or known.doubt is not None:
            blank = (
                np.zeros((known.state.size,) * 2)
                if known.doubt is None
                else known.doubt
            )
            doubt, seen = system.spread(
                blank, system.shocks(deviation**2)
            ), np.flatnonzero(~np.isnan(level))
            found[1] = np.sqrt(np.diag(doubt)[:size])
            tame = np.where(np.isnan(z), level, ahead[0] + cut * deviation)
            mean, doubt = conditioned(ahead.ravel(), doubt, seen, tame[seen])
            ahead, sizes = mean.reshape(ahead.shape), np.tile(found[1], len(ahead))
            settled = np.diag(doubt) < 1e-12 * sizes**2
            doubt[settled], doubt[:, settled] = 0, 0
            known.doubt = None if settled.all() else doubt
        ahead[0] = np.where(np.isnan(level), ahead[0], level)
        ahead[1] = np.where(np.isnan(z), ahead[1], change - (z - cut) * deviation)
        known.state, known.rows = ahead, known.rows + 1
        self._remember(known, system, cut, errors, spreads)
        return found

    def _remember(
        self, known: Knowledge, system: System, z: Array, errors: Array, spreads: Array
    ) -> None:
        """Move the scores and the moments on, for each series that gave an error."""
        pace, count, new = self.design.pace, known.rows - 1 + _SEED_WEIGHT, ~np.isnan(z)
        fits = np.log(spreads) + (_STUDENT + 1) * np.log1p(
            errors**2 / spreads / (_STUDENT - 2)
        )
        known.scores[new] = (_SCORE_MEMORY ** (pace**-0.6) * known.scores - fits / 2)[
            new
        ]
        (level, change), square = known.state[:2], z**2 * system.variances
        fresh = [
            change * ~np.array(self.design.stationary),
            (change - system.drift) ** 2,
            level,
            (level - system.centre) ** 2,
            square,
            square,
        ]
        shares = [1 / count] * 4 + [
            1 - _RECENT_MEMORY ** (pace**-0.6),
            1 / min(count, _LONG_RUN * pace),
        ]
        known.moments[:, new] += ((fresh - known.moments) * np.array(shares)[:, None])[
            :, new
        ]
        # A series that stands still for years must still be allowed to move again.
        known.moments[4:] = np.maximum(known.moments[4:], 1e-4 * known.moments[1])
        shocks = np.nan_to_num(z)
        known.together *= 1 - 1 / min(count, _CORRELATION * pace)
        known.together += np.outer(shocks, shocks) + 0.01 * np.eye(self.size)
