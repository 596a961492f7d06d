"""The packings of a near-equal lottery, found without proofs: a head start for any objective."""

from collections.abc import Callable

import numpy as np

from kepcore.fairness.corral import Corral
from kepcore.fairness.foresight import Foresight, foresee
from kepcore.fairness.hull import Hull
from kepcore.fairness.task import Mix, Task, chances_of
from kepcore.model.frozen import Floats
from kepcore.packing.pricer import Outline

_ARRIVED = 1e-11


def even_out(task: Task) -> tuple[Mix, list[Floats]]:
    """A mixture near the leximin lottery, and prices that may prove its levels."""
    hull, foreseen = task.hull, None
    mix = task.mix[0][:1], np.ones(1)
    for outline in hull.pricer.outlines():
        if (foreseen := foresee(task, outline)) is None:
            break
        mix = _on_face(task, outline, foreseen) or mix
        if np.abs(chances_of(hull, mix) - foreseen.chances).max() < _ARRIVED:
            return mix, foreseen.rounds
    target = task.priorities / task.priorities.min()
    scale = target**-0.5
    if foreseen:
        # Aiming a little outside the relaxation draws the search to the right face of it.
        target, scale = foreseen.chances + 0.1 * foreseen.normal, np.ones(task.size)
    corral = Corral(hull, target, scale, mix)
    _approach(corral, hull, lambda: _offer(task, corral.chances, lambda: corral.mix))
    return corral.mix, foreseen.rounds if foreseen else []


def _on_face(task: Task, outline: Outline, foreseen: Foresight) -> Mix | None:
    """Head for the foreseen chances with only the packings that could be part of them."""
    hull, normal = task.hull, foreseen.normal
    least = float(normal @ foreseen.chances) - 1e-7
    pricer = outline.face(hull.spread(normal), least)
    if pricer is None:
        return None
    face = hull.part(pricer, np.flatnonzero(hull.points @ normal > least))
    if not face.columns and face.seek(normal, least) is None:
        return None
    corral = Corral(face, foreseen.chances, np.ones(task.size), (np.zeros(1, np.intp), np.ones(1)))

    def mix() -> Mix:
        members, shares = corral.mix
        return np.array([hull.add(face.columns[member]) for member in members]), shares

    _approach(corral, face, lambda: _offer(task, corral.chances, mix), 0.5)
    return mix()


def _approach(corral: Corral, hull: Hull, each_step: Callable[[], None], pace: float = 0.0) -> None:
    gain = 0.0
    each_step()
    for _ in range(20 * len(hull.pairs)):
        prices, threshold = corral.question()
        if (size := np.abs(prices).max()) < _ARRIVED:
            return
        prices, threshold = prices / size, threshold / size
        stride = pace * np.sum((prices * size) ** 2) / size
        # A cheap packing will do only while it gains a fair share of what a dear one last did.
        index = hull.guess(prices, threshold + max(0.1 * gain, 0.2 * stride))
        if index is None:
            index = hull.seek(prices, threshold + max(stride, 1e-6))
            if index is None:
                return
            gain = hull.points[index] @ prices - threshold
        if not corral.admit(index):
            return
        each_step()


def _offer(task: Task, chances: Floats, mix: Callable[[], Mix]) -> None:
    """Show this as the lottery so far, if it is the better for the worst off."""
    if not task.least.size and chances.min() > task.chances.min():
        task.mix = mix()
