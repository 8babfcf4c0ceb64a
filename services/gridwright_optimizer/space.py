"""The encoding of plans: a slot for each possible investment, and a few whole-number genes each."""

from collections.abc import Sequence

import numpy as np

from gridwright_core.api.evaluator import SiteMap
from gridwright_core.plans import Investments, PlanBatch
from gridwright_core.study.candidates import Candidate
from gridwright_core.table import Floats, Ints
from gridwright_optimizer.genes import COLUMNS, Gene, ladders

Genomes = Ints  # by plan, slot and gene

# In the unit cube, at least this share of a size's axis means that nothing is built.
_OFF_ZONE = 0.05


class Space:
    """``levels`` counts the values of each gene of each slot. ``owner`` is a slot's candidate."""

    def __init__(self, candidates: Sequence[Candidate], maps: Sequence[SiteMap]) -> None:
        self._candidates, self._maps = candidates, maps
        self._ladders = [ladders(c, len(m.sites)) for c, m in zip(candidates, maps, strict=True)]
        self.owner = np.repeat(np.arange(len(candidates)), [c.count for c in candidates])
        lengths = np.array([[len(ladder) for ladder in own] for own in self._ladders])
        self.levels: Ints = lengths[self.owner]
        self._values = np.concatenate([ladder for own in self._ladders for ladder in own])
        self._offsets = (lengths.cumsum().reshape(lengths.shape) - lengths)[self.owner]
        self._first_site = (lengths[:, Gene.SITE].cumsum() - lengths[:, Gene.SITE])[self.owner]
        self._bus = np.concatenate([m.sites.bus for m in maps])
        self._branch = np.concatenate([m.sites.branch for m in maps])
        self._neighbours = np.concatenate([m.neighbours for m in maps])
        self._stacks = np.array([c.kind != "upfc" for c in candidates])[self.owner]
        self._off = np.zeros(self.levels.shape)
        self._off[:, Gene.SIZE] = np.maximum(_OFF_ZONE, 1 / self.levels[:, Gene.SIZE])
        self.free = self.levels > 1

    @property
    def slots(self) -> int:
        return len(self.owner)

    @property
    def dimension(self) -> int:
        """Of the unit cube, which has an axis for each free gene."""
        return int(self.free.sum())

    def neighbours(self, slot: Ints, site: Ints) -> Ints:
        """The sites nearest to each one given, nearest first."""
        return np.asarray(self._neighbours[self._first_site[slot] + site])

    def from_unit(self, points: Floats) -> Genomes:
        unit = np.zeros((len(points), *self.levels.shape))
        unit[:, self.free] = points
        has_off = self._off > 0
        scaled = (unit - self._off) / (1 - self._off) * (self.levels - has_off)
        return np.clip(np.floor(scaled).astype(np.int64) + has_off, 0, self.levels - 1)

    def to_unit(self, genomes: Genomes) -> Floats:
        has_off = self._off > 0
        unit = self._off + (genomes - has_off + 0.5) / (self.levels - has_off) * (1 - self._off)
        return np.asarray(unit[:, self.free].clip(0, 1))

    def canonical(self, genomes: Genomes) -> Genomes:
        """The one spelling of each plan: a candidate's slots in order of site and year, empty ones
        last. An investment is dropped if its site has one that year already, or would be overfull.
        """
        genomes = self._sorted(genomes)
        site, year, size = (genomes[:, :, gene] for gene in (Gene.SITE, Gene.YEAR, Gene.SIZE))
        follows = np.zeros(size.shape, bool)
        follows[:, 1:] = (site[:, 1:] == site[:, :-1]) & (self.owner[1:] == self.owner[:-1])
        if not (rows := np.flatnonzero((follows & (size > 0)).any(axis=1))).size:
            return genomes
        follows, year, first = follows[rows], year[rows], self._offsets[:, Gene.SIZE]
        amount = self._values[first + size[rows]]
        before = amount.cumsum(axis=1) - amount
        at_site = before + amount - np.maximum.accumulate(np.where(follows, 0, before), axis=1)
        most = self._values[first + self.levels[:, Gene.SIZE] - 1]
        fits = (year != np.roll(year, 1, axis=1)) & self._stacks & (at_site <= most * (1 + 1e-9))
        size[rows] *= ~follows | fits
        genomes[rows] = self._sorted(genomes[rows])
        return genomes

    def _sorted(self, genomes: Genomes) -> Genomes:
        built = genomes[:, :, Gene.SIZE] > 0
        place = np.where(built, genomes[:, :, Gene.SITE] * 128 + genomes[:, :, Gene.YEAR], 2**39)
        order = np.argsort(self.owner * 2**40 + place, axis=1, kind="stable")
        order += self.slots * np.arange(len(genomes))[:, None]
        return (genomes * built[:, :, None]).reshape(-1, len(Gene)).take(order, axis=0)

    def decode(self, genomes: Genomes) -> PlanBatch:
        plan, slot = np.nonzero(genomes[:, :, Gene.SIZE])
        genes, candidate = genomes[plan, slot], self.owner[slot]
        values, site = self._values[self._offsets[slot] + genes], self._first_site[slot]
        columns = {name: np.zeros(len(plan)) for names in COLUMNS.values() for name in names}
        columns["power_factor"] += 1
        columns["output_share"] += 1
        for index, own in enumerate(self._candidates):
            rows = candidate == index
            for gene, name in enumerate(COLUMNS[own.kind], Gene.SIZE):
                columns[name][rows] = values[rows, gene]
        factor = columns.pop("power_factor")
        columns["kvar"] += columns["kw"] * np.sqrt(1 - factor**2) / factor
        investments = Investments.of(
            plan=plan,
            candidate=candidate,
            bus=self._bus[site + genes[:, Gene.SITE]],
            branch=self._branch[site + genes[:, Gene.SITE]],
            year=values[:, Gene.YEAR],
            **columns,
        )
        return PlanBatch(len(genomes), investments)

    def encode(self, plans: PlanBatch) -> Genomes:
        """The nearest genomes. An investment that has no site or slot here is left out."""
        genomes = np.zeros((plans.count, *self.levels.shape), np.int64)
        for index, (candidate, own) in enumerate(zip(self._candidates, self._maps, strict=True)):
            places = zip(own.sites.bus.tolist(), own.sites.branch.tolist(), strict=True)
            known = {place: site for site, place in enumerate(places)}
            rows = plans.investments.take(plans.investments.candidate == index)
            places = zip(rows.bus.tolist(), rows.branch.tolist(), strict=True)
            site = np.array([known.get(place, -1) for place in places], np.int64)
            number = np.arange(len(rows)) - np.searchsorted(rows.plan, rows.plan)
            held = (site >= 0) & (number < candidate.count) & (rows.plan >= 0)
            held &= rows.plan < plans.count
            factor = np.cos(np.arctan2(rows.kvar, rows.kw))
            columns = rows.columns() | {"site": site, "power_factor": factor}
            at = rows.plan[held], np.searchsorted(self.owner, index) + number[held]
            for gene, name in enumerate(("site", "year", *COLUMNS[candidate.kind])):
                ladder = self._ladders[index][gene]
                nearest = np.searchsorted((ladder[1:] + ladder[:-1]) / 2, columns[name][held])
                genomes[(*at, gene)] = nearest
        return self.canonical(genomes)
