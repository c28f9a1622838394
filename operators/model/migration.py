"""Carrying what a model has learned over to other stations or settings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from operators.model.model import Model
from operators.model.wiener import FilteredFrame


def migrate(old: Model, new: Model) -> None:
    """Give `new` what `old` learned. A station that is added starts as a mix of its neighbours."""
    if old.settings.warp != new.settings.warp:
        return  # all was learned on the other scale
    same_graph = old.network.stations == new.network.stations and np.array_equal(old.graph_basis, new.graph_basis)
    if same_graph and replace(old.settings, level=new.settings.level) == new.settings:
        new.restore(old.state())
        new.calibration.set_level_of(old.calibration)
        if not (old.smoother.lag and new.smoother.lag):
            new.smoother.slots = []
        return
    here, there = new.network.shared_rows(old.network)
    if not len(here):
        return
    if old.pending:
        old.take_pending()
    # Row by row, each new station as a weighted mean of the old ones.
    mixing = np.zeros((len(new.closeness), len(old.closeness)))
    mixing[:, there] = new.closeness[:, here] / new.closeness[:, here].sum(axis=1, keepdims=True)
    mixing[here] = np.eye(len(old.closeness))[there]
    added = ~np.isin(np.arange(len(mixing)), here)
    new.warp.restore(old.warp.state())
    new.warp.latest = old.warp.latest[mixing.argmax(axis=1)]
    new.reach.restore(old.reach.state())
    new.restarted = old.restarted
    new.baseline.carry_over(old.baseline, mixing, added)
    new.learner.carry_over(old.learner, mixing, added)
    new.calibration.carry_over(old.calibration, mixing)
    new.refinement.carry_over(old.refinement, mixing)
    if new.settings.memory:
        new.trend.carry_over(old.trend, mixing)
    new.departures.restore(old.departures.state())
    new.previous = FilteredFrame.certain(mixing @ old.previous.mean)
    new.frames = old.frames
    new.lowest = old.lowest
    new.learner.refit(new.warp)
