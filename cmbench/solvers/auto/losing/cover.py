"""Finding parts until every loss spares one.

A proof that uses only some vectors covers each loss that misses them, so only the loss of one of
those needs another proof. Vectors are lost in groups here. One to a group gives the measure itself,
and fewer groups give a bound with fewer proofs, as f vectors touch at most f groups.
"""

from collections.abc import Callable

import numpy as np

from cmbench.geometry.vectors import Indices
from cmbench.solvers.auto.losing.parts import Part
from cmbench.solvers.auto.losing.run import LosingRun

# A set of groups, as the bits of an integer.
Groups = int


class Cover:
    """A search through the losses of f of `count` groups. Vector i is in group `group_of[i]`.

    `bound` gives a part for the lost vectors, or None to end the search; `go_on` may end it too.
    """

    def __init__(
        self,
        run: LosingRun,
        group_of: Indices,
        known: list[Part],
        bound: Callable[[Indices], Part | None],
        go_on: Callable[[], bool],
    ) -> None:
        self._run, self._group_of, self._bound, self._go_on = run, group_of, bound, go_on
        self._parts = [(self._groups(part), part) for part in known]
        self._used: dict[Groups, Part] = {}

    def search(self) -> list[Part] | None:
        """Return parts of which each loss spares one, or None if the search was ended."""
        pending = [(0, 0)]  # The groups that are lost, and those whose loss another branch has.
        while pending:
            lost, spared = pending.pop()
            if not self._go_on():
                return None
            to_lose = self._run.lose - lost.bit_count()
            if not (apart := self._apart(lost, spared, to_lose + 1)):
                if (part := self._bound(self._whole_loss(lost, spared))) is None:
                    return None
                self._parts.append(new := (self._groups(part), part))
                apart = [new]
            if len(apart) > to_lose:
                self._used.update(apart)
                continue
            self._used.update(apart[:1])
            free = apart[0][0] & ~spared
            while free:
                group = free & -free
                pending.append((lost | group, spared))
                free, spared = free ^ group, spared | group
        return list(self._used.values())

    def _apart(self, lost: Groups, spared: Groups, most: int) -> list[tuple[Groups, Part]]:
        """Return whole parts that would each need a further loss, the hardest to touch first."""
        whole = [entry for entry in self._parts if not entry[0] & lost]
        whole.sort(key=lambda entry: (entry[0] & ~spared).bit_count())
        taken, apart = 0, list[tuple[Groups, Part]]()
        for groups, part in whole:
            if len(apart) < most and not groups & taken:
                taken |= groups & ~spared
                apart.append((groups, part))
        return apart

    def _whole_loss(self, lost: Groups, spared: Groups) -> Indices:
        """Add to the lost groups those nearest to the best hole, and return their vectors."""
        run = self._run
        assert run.vector is not None
        for group in self._group_of[np.argsort(-run.heights(run.vector))].tolist():
            if lost.bit_count() == run.lose:
                break
            lost |= 1 << group & ~spared
        return np.flatnonzero([lost >> group & 1 for group in self._group_of.tolist()])

    def _groups(self, part: Part) -> Groups:
        groups = np.unique(self._group_of[part.rows % self._run.k])
        return sum(1 << group for group in groups.tolist())
