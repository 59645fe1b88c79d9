"""The rest | movement | rest split of one trial with the greatest likelihood (Kuzborskij et al., 2012)."""

import numpy as np

from emgstudio.core.recording import Span

FIRST_REST_S = 0.1
LEAST_MOVEMENT_SHARE = 0.3
_RESOLUTION_S = 0.01
_COARSE_STEPS = 30
_REGULARISATION = 1e-7  # Of the mean variance: anything larger hides a quiet rest.
_LOG_PRIOR_ODDS = np.log(0.9 / 0.1)
_MOST_PRIOR_SHARE = 0.75


def find_change_points(whitened: np.ndarray, rate_hz: float) -> Span:
    """Where the movement lies in a whitened window. It always finds one; `trial_verdicts` says if it is real."""
    width = max(1, round(_RESOLUTION_S * rate_hz))
    first = max(1, round(FIRST_REST_S * rate_hz / width))
    if len(whitened) // width < 2 * first + 2 or not whitened.any():
        return Span(0, len(whitened))
    splits = _Splits(whitened, width, first)
    # The paper's prior counts per sample. With few channels or a weak contraction it would outweigh what a resting
    # sample says for rest, and the movement would swallow the window. So it is held to a share of that evidence.
    evidence = splits.evidence_for_rest(*splits.best(0.0))
    start, stop = splits.best(min(_LOG_PRIOR_ODDS, _MOST_PRIOR_SHARE * evidence))
    return Span(start * width, stop * width)


class _Splits:
    """Scores candidates from prefix sums over blocks of `width` samples, at two determinants each."""

    def __init__(self, whitened: np.ndarray, width: int, first: int) -> None:
        self.count = len(whitened) // width
        self.first = first
        self.shortest = int(np.ceil(LEAST_MOVEMENT_SHARE * self.count))
        blocks = whitened[: self.count * width].reshape(self.count, width, -1)
        self.sums = _prefix_sums(blocks.mean(axis=1))
        self.products = _prefix_sums(blocks.transpose(0, 2, 1) @ blocks / width)
        self.ridge = _REGULARISATION * np.mean(whitened**2) * np.eye(whitened.shape[1])

    def best(self, log_prior_odds: float) -> Span:
        step = max(1, self.count // _COARSE_STEPS)
        starts = np.arange(self.first, self.count, step)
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

    def evidence_for_rest(self, start: int, stop: int) -> float:
        """The mean log-likelihood ratio of a resting sample, rest against movement."""
        rest, movement = (covariances[0] for covariances in self._covariances(np.array([start]), np.array([stop])))
        ratio = np.linalg.solve(movement, rest)
        return float(np.trace(ratio) - len(ratio) - np.linalg.slogdet(ratio)[1]) / 2

    def _best_of(self, starts: np.ndarray, stops: np.ndarray, log_prior_odds: float) -> Span:
        start, stop = (grid.ravel() for grid in np.meshgrid(starts, stops))
        allowed = (start >= self.first) & (stop <= self.count) & (stop - start >= self.shortest)
        start = start[allowed]
        stop = stop[allowed]
        rest, movement = self._covariances(start, stop)
        moving = stop - start
        cost = (self.count - moving) * np.linalg.slogdet(rest)[1] + moving * np.linalg.slogdet(movement)[1]
        score = moving * log_prior_odds - cost / 2
        rest_is_quieter = np.trace(rest, axis1=1, axis2=2) <= np.trace(movement, axis1=1, axis2=2)
        best = np.argmax(np.where(rest_is_quieter, score, -np.inf) if rest_is_quieter.any() else score)
        return Span(int(start[best]), int(stop[best]))

    def _covariances(self, start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums = self.sums[stop] - self.sums[start]
        products = self.products[stop] - self.products[start]
        rest = self._covariance(self.sums[-1] - sums, self.products[-1] - products, self.count - (stop - start))
        return rest, self._covariance(sums, products, stop - start)

    def _covariance(self, sums: np.ndarray, products: np.ndarray, counts: np.ndarray) -> np.ndarray:
        means = sums / counts[:, None]
        return products / counts[:, None, None] - means[:, :, None] * means[:, None, :] + self.ridge


def _prefix_sums(values: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
