"""What a search has tried and learnt. Equal plans are evaluated once."""

import numpy as np

from gridwright_core.study.study import StudySpec
from gridwright_core.table import Bools, Floats, Ints
from gridwright_optimizer.archive import Archive, thin
from gridwright_optimizer.costs import Costs
from gridwright_optimizer.fingerprints import fingerprints
from gridwright_optimizer.space import Genomes, Space

# A search that keeps asking for plans that it knows ends after this many times its budget.
_PATIENCE = 4
_LEAST_ARCHIVE = 100
_RUNNERS_UP = 10


class Record:
    """Each plan has a row of scores: its objectives to minimise, its violation, and its unfitness.

    ``scalar`` says that algorithms are told only the unfitness, which with one objective is that
    objective.
    """

    def __init__(self, study: StudySpec, space: Space) -> None:
        self.budget, self._front_size = study.search.evaluations, study.search.front_size
        objectives = len(study.objectives.names)
        self.scalar = study.search.seeks_fitness or objectives == 1
        self.evaluations = self._asked = 0
        self.archive = Archive(
            max(self._front_size, _LEAST_ARCHIVE), space.levels.shape, objectives
        )
        self.leaders = self.archive.genomes
        self._scores = np.empty((self.budget, objectives + 2))
        self._rows: dict[int, int] = {}

    @property
    def completed(self) -> float:
        return min(1.0, max(self.evaluations, self._asked / _PATIENCE) / self.budget)

    def knows(self, genomes: Genomes) -> Bools:
        return np.fromiter(map(self._rows.__contains__, _keys(genomes)), bool, len(genomes))

    def unseen(self, genomes: Genomes) -> Genomes:
        """The distinct new plans among those asked for, as far as the budget goes."""
        self._asked += len(genomes)
        new = {key: row for row, key in enumerate(_keys(genomes)) if key not in self._rows}
        return genomes[list(new.values())[: self.budget - self.evaluations]]

    def enter(self, genomes: Genomes, scores: Floats) -> None:
        rows = range(self.evaluations, self.evaluations + len(genomes))
        self._rows.update(zip(_keys(genomes), rows, strict=True))
        self._scores[rows.start : rows.stop], self.evaluations = scores, rows.stop
        self.archive.add(genomes, _objectives(scores))
        if self.scalar:
            contenders = np.concatenate([self.leaders, genomes])
            self.leaders = contenders[self.costs(contenders).order()[:_RUNNERS_UP]]

    def objectives(self, genomes: Genomes) -> Costs:
        return _objectives(self._scores[self._look_up(genomes)])

    def costs(self, genomes: Genomes) -> Costs:
        scores = self._scores[self._look_up(genomes)]
        return Costs(scores[:, -1:] if self.scalar else scores[:, :-2], scores[:, -2])

    def best(self) -> Genomes:
        """At most ``front_size`` plans. A search for one plan offers its runners-up too, in case
        the first does not hold up on the unreduced states.
        """
        archive = self.archive
        if archive.costs.violation[0] > 0:
            return archive.genomes[: self._front_size]
        leaders = self.leaders[self.costs(self.leaders).violation == 0][: self._front_size]
        others = ~np.isin(self._look_up(archive.genomes), self._look_up(leaders))
        rows = thin(archive.costs.values[others], self._front_size - len(leaders))
        return np.concatenate([leaders, archive.genomes[others][rows]])

    def _look_up(self, genomes: Genomes) -> Ints:
        return np.fromiter(map(self._rows.__getitem__, _keys(genomes)), np.int64, len(genomes))


def _objectives(scores: Floats) -> Costs:
    return Costs(scores[:, :-2], scores[:, -2])


def _keys(genomes: Genomes) -> list[int]:
    """Fingerprints stand in for the genomes, which could fill the memory of a long search."""
    keys: list[int] = fingerprints(genomes).tolist()
    return keys
