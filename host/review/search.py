"""A beam search for the set of spikes that is worth most, by their gains and overlaps."""

import numpy as np

BEAM, BRANCHES, MOST_NEW = 16, 16, 6
CHANGE_NATS = 2.0

Choice = tuple[tuple[int, int], ...]  # (row of the unit, instant) for each spike


class Search:
    def __init__(self, gains: np.ndarray, overlaps: np.ndarray) -> None:
        """In nats: [unit, instant], and [unit, other, lag] with lag 0 in the middle."""
        self._gains, self._overlaps, self._instants = gains, overlaps, gains.shape[1]

    def best(self, present: Choice) -> Choice:
        """The present choice stays, at its best timing, unless another is clearly better."""
        present = self._polished(present)
        seen = {(): 0.0, present: self._worth(present) + CHANGE_NATS}
        beam: list[Choice] = [()]
        for size in range(1, len(present) + MOST_NEW + 1):
            grown = sorted((each for choice in beam for each in self._grown(choice)), reverse=True)
            choices = list(dict.fromkeys(choice for _, choice in grown))[: 2 * BEAM]
            if size in (len(present) - 1, len(present)):
                choices += [
                    present[:i] + present[i + len(present) - size :] for i in range(size + 1)
                ]
            worths = {each: self._worth(each) for each in map(self._polished, choices)}
            beam = sorted(worths, key=worths.__getitem__, reverse=True)[:BEAM]
            seen = worths | seen
            if not beam or len(max(seen, key=seen.__getitem__)) + 2 <= size > len(present):
                break
        return max(seen, key=seen.__getitem__)

    def _left(self, choice: Choice, rows: int | slice) -> np.ndarray:
        """What one more spike would gain."""
        gains, count = self._gains[rows], self._instants
        for row, instant in choice:
            gains = gains - self._overlaps[row, rows, count - 1 - instant :][..., :count]
        return gains

    def _worth(self, choice: Choice) -> float:
        return sum(float(self._left(choice[:i], row)[at]) for i, (row, at) in enumerate(choice))

    def _grown(self, choice: Choice) -> list[tuple[float, Choice]]:
        """With each of the best peaks, even at a loss: two MUAPs may cancel each other."""
        gains, worth = self._left(choice, slice(None)), self._worth(choice)
        middle = gains[:, 1:-1]
        rows, instants = np.nonzero((middle > gains[:, :-2]) & (middle >= gains[:, 2:]))
        peaks = middle[rows, instants]
        return [
            (worth + peaks[i], tuple(sorted([*choice, (int(rows[i]), int(instants[i]) + 1)])))
            for i in np.argsort(-peaks)[:BRANCHES]
        ]

    def _polished(self, choice: Choice) -> Choice:
        """Each spike in turn goes to its best instant, given the others."""
        spikes = list(choice)
        for _ in range(3):
            before = spikes.copy()
            for index, (row, _) in enumerate(spikes):
                others = (*spikes[:index], *spikes[index + 1 :])
                spikes[index] = row, int(self._left(others, row).argmax())
            if spikes == before:
                break
        return tuple(sorted(spikes))
