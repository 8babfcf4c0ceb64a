"""The moves of the default search. Each changes, in place, a copy of some parent plans."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridwright_core.table import Bools, Floats, Ints
from gridwright_optimizer.genes import Gene
from gridwright_optimizer.space import Genomes, Space

_SIZES = slice(Gene.SIZE, None)


@dataclass(frozen=True, eq=False)
class Brood:
    """``plans`` with, for each, a ``mate`` much like it and a ``stranger``, and some draws.

    ``slot`` is one of its investments and ``other`` another, if it has any; ``vacant`` is an empty
    slot, if it has one. ``stride`` is a length of step, as a share of each gene's range.
    """

    space: Space
    rng: np.random.Generator
    plans: Genomes
    mate: Genomes
    stranger: Genomes
    slot: Ints
    other: Ints
    vacant: Ints
    stride: Floats

    @property
    def rows(self) -> Ints:
        return np.arange(len(self.plans))

    def steps(self, levels: Ints) -> Ints:
        """Random steps for genes of so many levels. A coarse gene still moves now and then."""
        stride = self.stride.reshape(-1, *[1] * (levels.ndim - 1))
        spread = np.maximum(stride * levels, 0.4)
        return np.rint(self.rng.normal(size=spread.shape) * spread).astype(np.int64)

    def nearby(self, slot: Ints, site: Ints) -> Ints:
        near = self.space.neighbours(slot, site)
        return np.asarray(
            near[self.rows, (self.rng.random(len(near)) ** 2 * near.shape[1]).astype(int)]
        )

    def any_of(self, *options: int) -> Ints:
        """The draws of ``rng.choice``, without the cost of its checks."""
        return np.array(options)[self.rng.integers(len(options), size=len(self.plans))]

    def anywhere(self, slot: Ints, gene: Gene | slice) -> Ints:
        return self.rng.integers(self.space.levels[slot, gene])


def built(plans: Genomes) -> Bools:
    return np.asarray(plans[:, :, Gene.SIZE] > 0)


def step_aside(b: Brood) -> None:
    """To an electrically neighbouring site."""
    at = b.rows, b.slot, Gene.SITE
    b.plans[at] = b.nearby(b.slot, b.plans[at])


def step_aside_and_resize(b: Brood) -> None:
    step_aside(b)
    resize_one(b)


def jump(b: Brood) -> None:
    b.plans[b.rows, b.slot, Gene.SITE] = b.anywhere(b.slot, Gene.SITE)


def resize_one(b: Brood) -> None:
    levels = b.space.levels[b.slot, _SIZES]
    gene = (b.rng.random(levels.shape) * (levels > 1)).argmax(axis=1)
    step = b.steps(levels[b.rows, gene])
    b.plans[b.rows, b.slot, Gene.SIZE + gene] += np.where(step, step, b.any_of(-1, 1))


def resize_all(b: Brood) -> None:
    b.plans[:, :, _SIZES] += b.steps(b.space.levels[None, :, _SIZES]) * built(b.plans)[:, :, None]


def shift_size(b: Brood) -> None:
    """From one investment to another."""
    step = b.steps(b.space.levels[b.slot, Gene.SIZE])
    step += step == 0
    b.plans[b.rows, b.slot, Gene.SIZE] += step
    b.plans[b.rows, b.other, Gene.SIZE] -= step


def extrapolate(b: Brood) -> None:
    """Along the line through the mate, in the slots where both build. This follows valleys."""
    factor = (
        b.rng.normal(0, 0.7, (len(b.plans), 1, 1)) * (built(b.plans) & built(b.mate))[:, :, None]
    )
    b.plans[:, :, _SIZES] += np.rint(factor * (b.mate - b.plans)[:, :, _SIZES]).astype(np.int64)


def mix(b: Brood) -> None:
    """Slots are in order of site, so like investments are exchanged."""
    source = np.where(b.rng.random((len(b.plans), 1, 1)) < 0.5, b.mate, b.stranger)
    taken = b.rng.random(b.plans.shape[:2]) < 0.4
    b.plans[taken] = source[taken]


def borrow(b: Brood) -> None:
    """One of a stranger's investments, into an empty slot if there is one: units are alike."""
    theirs = (b.rng.random(b.plans.shape[:2]) + built(b.stranger)).argmax(axis=1)
    alike = b.space.owner == b.space.owner[theirs, None]
    ours = ((b.rng.random(alike.shape) + 1 + ~built(b.plans)) * alike).argmax(axis=1)
    b.plans[b.rows, ours] = b.stranger[b.rows, theirs]


def add(b: Brood) -> None:
    genes = b.anywhere(b.vacant, slice(None))
    genes[:, Gene.SIZE] = 1 + genes[:, Gene.SIZE] * b.rng.random(len(genes))
    b.plans[b.rows, b.vacant] = genes


def drop(b: Brood) -> None:
    """Half the time, another investment of its candidate takes its size over."""
    inherits = (b.space.owner[b.slot] == b.space.owner[b.other]) & (b.rng.random(len(b.slot)) < 0.5)
    b.plans[b.rows, b.other, Gene.SIZE] += b.plans[b.rows, b.slot, Gene.SIZE] * inherits
    b.plans[b.rows, b.slot, Gene.SIZE] = 0


def split(b: Brood) -> None:
    """Part of an investment goes to a neighbouring site, in place of another if need be."""
    alike = (b.space.owner == b.space.owner[b.slot, None]) & (
        np.arange(b.space.slots) != b.slot[:, None]
    )
    target = ((b.rng.random(alike.shape) + 1 + ~built(b.plans)) * alike).argmax(axis=1)
    target = np.where(alike.any(axis=1), target, b.slot)
    part = b.plans[b.rows, b.slot]
    part[:, Gene.SITE] = b.nearby(b.slot, b.nearby(b.slot, part[:, Gene.SITE]))
    part[:, Gene.SIZE] = np.ceil(part[:, Gene.SIZE] * b.rng.uniform(0.2, 0.8, len(part)))
    b.plans[b.rows, b.slot, Gene.SIZE] -= part[:, Gene.SIZE]
    b.plans[b.rows, target] = part


def convert(b: Brood) -> None:
    """The same site, year and share of the largest size, for another candidate."""
    genes, levels = b.plans[b.rows, b.slot], b.space.levels
    share = genes[:, _SIZES] / (levels[b.slot, _SIZES] - 1).clip(1)
    genes[:, _SIZES] = np.ceil(share * (levels[b.vacant, _SIZES] - 1))
    displaced = b.plans[b.rows, b.vacant]
    b.plans[b.rows, b.slot, Gene.SITE] = displaced[:, Gene.SITE]
    b.plans[b.rows, b.slot, Gene.SIZE] *= displaced[:, Gene.SIZE] > 0
    b.plans[b.rows, b.vacant] = genes


def retime(b: Brood) -> None:
    b.plans[b.rows, b.slot, Gene.YEAR] += b.any_of(-3, -2, -1, -1, 1, 1, 2, 3)


Move = Callable[[Brood], None]


def moves_for(space: Space) -> list[Move]:
    """Those that can change a plan of this space."""
    sited, staged = space.free[:, Gene.SITE].any(), space.free[:, Gene.YEAR].any()
    sized = (space.levels[:, Gene.SIZE] > 2).any() or space.free[:, Gene.SECOND :].any()
    candidates = int(space.owner[-1]) + 1
    useful = {
        add: True,
        drop: True,
        mix: space.slots > 1,
        borrow: space.slots > 1,
        step_aside: sited,
        jump: sited,
        step_aside_and_resize: sited and sized,
        resize_one: sized,
        resize_all: sized,
        extrapolate: sized,
        shift_size: sized and space.slots > 1,
        split: sized and sited and space.slots > candidates,
        convert: candidates > 1,
        retime: staged,
    }
    return [move for move, applies in useful.items() if applies]
