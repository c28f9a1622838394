"""Stationarity of a network's readings, in figures and in words."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from operators.basics.arrays import Floats
from operators.basics.errors import InputError
from operators.data.graph import GraphSettings, correlation_weights, fourier_basis, station_weights
from operators.settings.denoise import VertexBasis
from operators.spectral.stationarity import Fit, stationarity
from operators.spectral.transform import JointBasis, channel_covariance, vertex_basis
from pipeline.chain.offline import fill_grid
from pipeline.evaluation.sample import take_sample
from pipeline.files.source import Source

MAX_SLOTS, MAX_VALUES = 2000, 600_000
MIN_SLOTS = 48
MIN_PRESENT = 0.5

_MEANINGS = {
    "joint": (
        "Yes. As far as this much data shows, a few simple patterns describe the network, and those are learned fast.",
        "It gives a start. Stations and channels also have ties of their own, which airfill learns, so its fills go on "
        "improving for some weeks.",
    ),
    "vertex": (
        "Yes. Each channel varies from station to station as their places suggest.",
        "Not all of them: local sources, terrain or unequal sensors set some apart. If you know which stations belong "
        "together, --edges can say so.",
    ),
    "hilbert": (
        "Yes. A station's other channels are an equally good guide to a missing one everywhere.",
        "No. That differs from station to station, as with mixed site types or sensor models.",
    ),
}


def diagnose(source: Source, graph: GraphSettings, basis: VertexBasis, threshold: float | None) -> dict[str, Any]:
    sample = take_sample(source, MAX_VALUES, MAX_SLOTS)
    present = ~np.isnan(sample.values)
    rows = np.flatnonzero(present.mean(axis=0).min(axis=1) >= MIN_PRESENT)
    if not len(rows) or len(sample.times) < MIN_SLOTS:
        raise InputError(
            f"diagnose needs {MIN_SLOTS} slots, and stations with every channel in half of them: try --channels"
        )
    network = sample.network.subset(rows)
    filled = fill_grid(
        network, replace(source.settings, graph=graph), sample.times, sample.values[:, rows], delay=3
    ).value
    frames = _standardised(filled)
    weights = station_weights(network, graph)
    if threshold is not None:
        weights = correlation_weights(frames.swapaxes(1, 2).reshape(-1, len(rows)), threshold)
    frequencies, graph_basis = fourier_basis(weights, graph.shift)
    fits = stationarity(frames, graph_basis, basis)
    return {
        "stations": list(network.stations),
        "channels": list(network.channels),
        "slots": len(frames),
        "filled": float(1 - present[:, rows].mean()),
        "stationarity": {name: fit and asdict(fit) | {"meaning": _meaning(name, fit)} for name, fit in fits.items()},
        "frequencies": frequencies.tolist(),
        "jpsd": JointBasis(graph_basis, vertex_basis(basis, channel_covariance(frames))).jpsd(frames).tolist(),
    }


def _standardised(values: Floats) -> Floats:
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    spread = centred.std(axis=(0, 1))
    return centred / np.where(spread > 0, spread, 1)


def _meaning(name: str, fit: Fit) -> str:
    return _MEANINGS[name][fit.beyond_chance]
