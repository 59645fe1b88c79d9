"""Maximum-likelihood change points, which split one trial into rest | movement | rest.

The method is that of Kuzborskij, Gijsberts and Caputo, "On the Challenge of Classifying 52 Hand Movements from Surface
Electromyography" (2012), equation 1. The whitened samples of both rests come from one multivariate Gaussian, and those
of the movement from another. With each fitted by maximum likelihood, a split scores, up to a constant,

    n_movement ln(prior odds) - (n_rest ln det S_rest + n_movement ln det S_movement) / 2

where n counts a part's samples and S is their covariance. The paper searches exhaustively; we go from coarse to fine.
"""

import numpy as np

from emgstudio.core.recording import Span

FIRST_REST_S = 0.1
LEAST_MOVEMENT_SHARE = 0.3  # Of the window. This and the first rest are the paper's.
_RESOLUTION_S = 0.01
_COARSE_STEPS = 30
_REGULARISATION = 1e-7  # Of the mean variance: anything larger hides a quiet rest.
_LOG_PRIOR_ODDS = np.log(0.9 / 0.1)  # That a sample is movement and not rest.
_MOST_PRIOR_SHARE = 0.75


def find_change_points(whitened: np.ndarray, rate_hz: float) -> Span:
    """Where the movement lies in a whitened window. It always finds one; `trial_verdicts` says if it is real."""
    width = max(1, round(_RESOLUTION_S * rate_hz))
    earliest_start = max(1, round(FIRST_REST_S * rate_hz / width))
    if len(whitened) // width < 2 * earliest_start + 2 or not whitened.any():
        return Span(0, len(whitened))
    search = _ChangePointSearch(whitened, width, earliest_start)
    # The paper's prior counts per sample. With few channels or a weak contraction it would outweigh what a resting
    # sample says for rest, and the movement would swallow the window. So it is held to a share of that evidence.
    without_prior = search.best(0.0)
    evidence = search.evidence_for_rest(without_prior)
    start, stop = search.best(min(_LOG_PRIOR_ODDS, _MOST_PRIOR_SHARE * evidence))
    return Span(start * width, stop * width)


class _ChangePointSearch:
    """Scores splits from prefix sums of y and yy', at two determinants each. It counts in blocks of `width` samples."""

    def __init__(self, whitened: np.ndarray, width: int, earliest_start: int) -> None:
        self.count = len(whitened) // width
        self.earliest_start = earliest_start
        self.shortest = int(np.ceil(LEAST_MOVEMENT_SHARE * self.count))
        blocks = whitened[: self.count * width].reshape(self.count, width, -1)
        self.sums = _prefix_sums(blocks.mean(axis=1))
        self.products = _prefix_sums(blocks.transpose(0, 2, 1) @ blocks / width)
        self.ridge = _REGULARISATION * np.mean(whitened**2) * np.eye(whitened.shape[1])

    def best(self, log_prior_odds: float) -> Span:
        """Search a coarse grid, and then grids four times finer round the best split so far."""
        step = max(1, self.count // _COARSE_STEPS)
        starts = np.arange(self.earliest_start, self.count, step)
        stops = np.arange(self.count, 0, -step)
        while True:
            start, stop = self._best_of(starts, stops, log_prior_odds)
            if step == 1:
                return Span(start, stop)
            reach = step
            step = max(1, step // 4)
            offsets = step * np.arange(-(reach // step), reach // step + 1)
            starts = start + offsets
            stops = stop + offsets

    def evidence_for_rest(self, split: Span) -> float:
        """The mean log-likelihood ratio of a resting sample, rest against movement.

        That is the Kullback-Leibler divergence of two zero-mean Gaussians in d dimensions:
        (trace R - d - ln det R) / 2, with R = S_movement^-1 S_rest.
        """
        rest, movement = self._covariances(np.array([split.start]), np.array([split.stop]))
        ratio = np.linalg.solve(movement[0], rest[0])
        return float(np.trace(ratio) - len(ratio) - _log_determinant(ratio)) / 2

    def _best_of(self, starts: np.ndarray, stops: np.ndarray, log_prior_odds: float) -> Span:
        """The best of all pairs of these. If possible, its rest has no more variance than its movement."""
        start, stop = np.meshgrid(starts, stops)
        allowed = (start >= self.earliest_start) & (stop <= self.count) & (stop - start >= self.shortest)
        start = start[allowed]
        stop = stop[allowed]
        rest, movement = self._covariances(start, stop)
        moving = stop - start
        cost = (self.count - moving) * _log_determinant(rest) + moving * _log_determinant(movement)
        score = moving * log_prior_odds - cost / 2
        rest_is_quieter = np.trace(rest, axis1=1, axis2=2) <= np.trace(movement, axis1=1, axis2=2)
        if rest_is_quieter.any():
            score = np.where(rest_is_quieter, score, -np.inf)
        best = np.argmax(score)
        return Span(int(start[best]), int(stop[best]))

    def _covariances(self, start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The covariance of the rest and that of the movement, for each split."""
        sums = self.sums[stop] - self.sums[start]
        products = self.products[stop] - self.products[start]
        rest = self._covariance(self.sums[-1] - sums, self.products[-1] - products, self.count - (stop - start))
        movement = self._covariance(sums, products, stop - start)
        return rest, movement

    def _covariance(self, sums: np.ndarray, products: np.ndarray, counts: np.ndarray) -> np.ndarray:
        means = sums / counts[:, None]
        return products / counts[:, None, None] - means[:, :, None] * means[:, None, :] + self.ridge


def _log_determinant(matrices: np.ndarray) -> np.ndarray:
    _, log_determinant = np.linalg.slogdet(matrices)
    return log_determinant


def _prefix_sums(values: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
