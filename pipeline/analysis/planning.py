"""A learned chain's answers to an operator's questions, as plain records."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from operators.basics.arrays import Floats
from operators.basics.errors import InputError
from operators.data.network import Network
from operators.model.outage_error import ERROR_RANGE, outage_covariance
from operators.spectral.sampling import Patch, Planner, errors_if_alone_down
from pipeline.chain.chain import Chain
from pipeline.config.toml import suggestion

Record = dict[str, Any]


def patches_of(chain: Chain) -> list[Patch]:
    index = chain.network.index
    return [
        Patch(np.array([index[station] for station in tile.network.stations]), tile.own, outage_covariance(tile.model))
        for tile in chain.tiles.values()
    ]


def plan(chain: Chain, down: Sequence[str], keep: int | None) -> Record:
    """Errors are root mean squares, in the channels' units. Stations that have never reported take no part."""
    network, patches = chain.network, patches_of(chain)
    heard = {tile.stations[row] for tile in chain.tiles.values() for row in np.flatnonzero(tile.last_seen >= 0)}
    working = [row for row, station in enumerate(network.stations) if station in heard]
    for station in set(down) - set(network.stations):
        raise InputError(f"--down names {station!r}, which is not a station{suggestion(station, network.stations)}")
    if keep is not None and keep > len(working):
        raise InputError(f"--keep is {keep}, but only {len(working)} stations have reported")

    planner, result = Planner(patches, network.shape), {}
    measured = planner.variances() > 0

    def listed(rows: Sequence[tuple[int, Floats]], of_network: bool = False) -> list[Record]:
        return [
            _record(network, row, np.where(measured.any(axis=0) if of_network else measured[row], variance, np.nan))
            for row, variance in rows
        ]

    if keep is not None:
        result["keep"] = listed(Planner(patches, network.shape).choose(working, keep), of_network=True)
    if down:
        broken = sorted({network.index[station] for station in down})
        planner.observe(row for row in working if row not in broken)
        result["down"] = listed([(row, planner.variances()[row]) for row in broken])
        result["repair"] = listed(planner.choose(broken, len(broken)), of_network=True)
    if not result:
        alone = errors_if_alone_down(patches, network.shape)
        weight = (alone / np.where(planner.spread > 0, planner.spread, 1)).sum(axis=1)
        result["importance"] = listed([(row, alone[row]) for row in sorted(working, key=lambda row: -weight[row])])
    return {"network": network.name, "units": dict(network.units)} | result


def _record(network: Network, row: int, variance: Floats) -> Record:
    """A channel that has never been measured, or has never varied, has no error to forecast."""
    errors, ranges = {}, {}
    for channel, error in zip(network.channels, np.sqrt(variance).tolist(), strict=True):
        errors[channel] = None if np.isnan(error) else error
        ranges[channel] = None if np.isnan(error) else [error * factor for factor in ERROR_RANGE]
    return {"station": network.stations[row], "error": errors, "range": ranges}
