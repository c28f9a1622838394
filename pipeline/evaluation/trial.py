"""One trial: hide readings, fill them with airfill and with the baselines, and score the fills."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from operators.archive.delay import Delay
from operators.basics.arrays import Floats, Mask
from operators.basics.errors import InputError
from operators.basics.times import format_duration
from operators.data.frames import Status
from operators.evaluation.baselines import carry_forward, interpolate, inverse_distance
from operators.evaluation.outages import Outage, outage_mask, scored_cells
from operators.evaluation.scores import Scorer, Scores
from operators.kinds.circle import direction, unit_vectors
from operators.kinds.kinds import Kinds
from operators.settings import Settings
from operators.settings.model import PLAIN
from pipeline.chain.offline import FilledGrid, fill_grid
from pipeline.evaluation.options import TrialOptions
from pipeline.evaluation.sample import Sample
from pipeline.evaluation.sites import leave_sites_out
from pipeline.terminal.console import progress, say

Fill = Callable[[Floats, Callable[[float], None]], FilledGrid]  # from the readings, and whom to tell of slots done

WARM_UP = 336  # slots, or a quarter of a shorter file
HISTORY = 24  # readings that a series must have given before its gaps count
_DRAWS = 20
_TITLES = {
    Outage.POINTS: "Single readings",
    Outage.CHANNEL: "Channel outages",
    Outage.STATION: "Station outages",
    Outage.BLACKOUT: "Blackouts",
    Outage.PATTERN: "The network's own gaps",
    Outage.SITE: "Places with no sensor",
}


@dataclass(frozen=True)
class Hiding:
    kind: Outage = Outage.STATION
    share: float = 0.1
    length: int | None = None  # slots; by default a mix of short and long outages
    seed: int = 0

    def title(self, interval: int) -> str:
        if self.length and self.kind not in (Outage.POINTS, Outage.PATTERN, Outage.SITE):
            return f"{_TITLES[self.kind]} of {format_duration(self.length * interval)}"
        return _TITLES[self.kind]


@dataclass(frozen=True)
class Trial:
    sample: Sample
    hiding: Hiding
    delay: Delay
    level: float
    hidden: Mask
    filled: FilledGrid
    unfilled: int  # hidden readings that airfill left missing, which no method is scored on
    scores: Scores

    @property
    def title(self) -> str:
        return self.hiding.title(self.sample.network.interval)


class NothingToScore(InputError):
    """The readings are too few, or too complete, for this way of hiding them."""


def hidings_for(options: TrialOptions, interval: int) -> list[Hiding]:
    length = options.length_in_slots(interval)
    return [Hiding(kind, options.share, length, options.seed) for kind in dict.fromkeys(options.hide)]


def run_trials(sample: Sample, settings: Settings, hidings: Sequence[Hiding], delay: Delay) -> Iterator[Trial]:
    """A way of hiding that finds nothing to score is passed over, as long as another does."""
    skipped = []
    for hiding in hidings:
        try:
            yield run_trial(sample, settings, hiding, delay)
        except NothingToScore as error:
            skipped.append(hiding)
            if len(skipped) == len(hidings):
                raise
            say(f"Skipping --hide {hiding.kind}: {error}.")


def run_trial(sample: Sample, settings: Settings, hiding: Hiding, delay: Delay = 0, fill: Fill | None = None) -> Trial:
    """`fill` takes the place of the chain in this process."""
    if hiding.kind == Outage.SITE:
        return _site_trial(sample, settings, hiding, delay)
    kinds = Kinds.of(sample.network, settings)
    given, counted = _hide(sample.values, hiding)
    counted &= kinds.published
    others = baselines(sample, settings, delay)
    with progress(hiding.title(sample.network.interval), 2) as advance:

        def advance_by(slots: float) -> None:
            advance(slots / len(given))

        if fill:
            filled = fill(given, advance_by)
        else:
            filled = fill_grid(sample.network, settings, sample.times, given, delay, advance_by)
        scored = counted & (filled.status != Status.MISSING)
        if not scored.any():
            raise NothingToScore(
                "every hidden reading lies beyond max_silence or max_blackout: give a shorter --length"
            )
        scorer, last = Scorer(sample.network, sample.values, given, scored, kinds.angle), carry_forward(given)
        for method, baseline in others.items():
            values = baseline(given)
            scorer.add(method, np.where(np.isnan(values), last, values))
            advance(1 / len(others))
    level = settings.model.level
    scores = scorer.scores(filled.value, filled.lower, filled.upper, level)
    hidden = np.isnan(given) & ~np.isnan(sample.values)
    return Trial(sample, hiding, delay, level, hidden, filled, int(counted.sum() - scored.sum()), scores)


def baselines(sample: Sample, settings: Settings, delay: Delay) -> dict[str, Callable[[Floats], Floats]]:
    """By name, the fillers to compare with. None sees further ahead than `delay` slots."""
    network = sample.network
    plain = replace(settings, model=PLAIN, quality=replace(settings.quality, enabled=False))
    methods: dict[str, Callable[[Floats], Floats]] = {
        "plain filter": lambda given: fill_grid(network, plain, sample.times, given).value,
        "inverse distance with offsets": lambda given: inverse_distance(given, network.coordinates, offsets=True),
        "inverse distance": lambda given: inverse_distance(given, network.coordinates),
        "carry forward": carry_forward,
    }
    if delay:
        methods["straight line"] = lambda given: interpolate(given, len(given) if delay == "all" else delay)
    angle = Kinds.of(network, settings).angle
    return {
        name: partial(_by_components, fill, angle) if angle.any() and name != "plain filter" else fill
        for name, fill in methods.items()
    }


def _by_components(fill: Callable[[Floats], Floats], angle: Mask, given: Floats) -> Floats:
    """A simple method gets a fair chance on directions: it fills their sines and cosines."""
    east, north = (fill(np.where(angle, part, given)) for part in unit_vectors(given))
    return np.where(angle, direction(east, north), east)


def _site_trial(sample: Sample, settings: Settings, hiding: Hiding, delay: Delay) -> Trial:
    with progress(_TITLES[Outage.SITE], 1) as advance:
        filled, others = leave_sites_out(sample, settings, hiding.seed, delay, advance)
    hidden = ~np.isnan(sample.values)
    counted = hidden & np.all([~np.isnan(values) for values in others.values()], axis=0)
    counted[: min(WARM_UP, len(counted) // 4)] = False
    scored = counted & (filled.status != Status.MISSING)
    if not scored.any():
        raise NothingToScore("leaving a station out needs two others near it that measure the same channel")
    angle, level = Kinds.of(sample.network, settings).angle, settings.model.level
    scorer = Scorer(sample.network, sample.values, np.full(hidden.shape, np.nan), scored, angle)
    for method, values in others.items():
        scorer.add(method, values)
    scores = scorer.scores(filled.value, filled.lower, filled.upper, level)
    return Trial(sample, hiding, delay, level, hidden, filled, int(counted.sum() - scored.sum()), scores)


def _hide(truth: Floats, hiding: Hiding) -> tuple[Floats, Mask]:
    """What the fillers are given, and the hidden readings that count."""
    warm_up = max(1, min(WARM_UP, len(truth) // 4))
    for mask in _draws(np.isnan(truth), hiding, warm_up):
        given = np.where(mask, np.nan, truth)
        counted = scored_cells(truth, given, max(1, min(HISTORY, warm_up // 2)))
        if counted.any():
            return given, counted
    if hiding.kind == Outage.PATTERN:
        raise NothingToScore("the readings have no gaps of their own to shift: try --hide station")
    raise NothingToScore(
        f"no reading could be hidden in {len(truth):,} slots: give more data, a shorter --length or a larger --share"
    )


def _draws(absent: Mask, hiding: Hiding, warm_up: int) -> Iterator[Mask]:
    """In a small file a draw may miss every reading, so more follow."""
    usual = 3 if hiding.kind == Outage.BLACKOUT else 12
    length = hiding.length or max(1, min(usual, len(absent) // 20))
    for seed in range(hiding.seed, hiding.seed + _DRAWS):
        yield outage_mask(
            absent,
            hiding.kind,
            share=hiding.share,
            length=length,
            exact=bool(hiding.length),
            seed=seed,
            warm_up=warm_up,
        )
