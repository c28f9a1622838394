"""Completion of Kraków's winter: normalised error against the share of cells hit."""

from pathlib import Path

import numpy as np

from benchmarks.networks import load_network
from operators.data.graph import GraphSettings, fourier_basis, neighbour_weights, with_time_cycle
from operators.spectral.filters import complete_noiseless
from operators.spectral.transform import JointBasis, channel_covariance, vertex_basis

HOURS = 24


def winter(data: Path):
    """(days, hours, stations, channels) of the sensors that lack under a tenth of their values, and their graph."""
    network, times, values = load_network(data, "krakow")
    months = times.astype("datetime64[ms]").astype("datetime64[M]").astype(int) % 12 + 1
    values = values[np.isin(months, (12, 1, 2, 3))]
    days = values[: len(values) // HOURS * HOURS].reshape(-1, HOURS, *network.shape)
    days = days[np.isnan(days).mean(axis=(1, 2, 3)) < 0.9]
    kept = np.isnan(days).mean(axis=(0, 1, 3)) < 0.1
    return _interpolated(days[:, :, kept], axis=0), neighbour_weights(
        network.coordinates[kept], GraphSettings(width="variance")
    )


def channel_correlations(data: Path):
    values = load_network(data, "krakow")[2].reshape(-1, 3)
    return np.corrcoef(values[~np.isnan(values).any(axis=1)].T)


def consecutive(data: Path, repetitions: int, shares=(0.05, 0.1, 0.2)) -> dict:
    days, weights = winter(data)
    graph = fourier_basis(weights)[1]

    def run(share, train, test, rng):
        gappy_train, gappy = _outages(train, share, rng), _outages(test, share, rng)
        hours = gappy_train.reshape(-1, *train.shape[2:])
        whole = hours[~np.isnan(hours).any(axis=(1, 2))]
        by_channel = gappy.transpose(3, 0, 2, 1)
        fills = {name: _completed(graph, kind, whole, gappy) for name, kind in (("GRP", "learned"), ("GSP", "channel"))}
        for name, mended in (
            ("zero-padded", np.nan_to_num(gappy_train)),
            ("interpolated", _interpolated(gappy_train, 1)),
        ):
            parts = zip(mended.transpose(3, 0, 2, 1), by_channel, strict=True)
            fills[f"time-vertex, {name}"] = np.array([_completed(graph, "dft", *part) for part in parts]).transpose(
                1, 3, 2, 0
            )
        return fills

    return _curves(days, repetitions, shares, run)


def uniform(data: Path, repetitions: int, shares=(0.1, 0.2, 0.3)) -> dict:
    days, weights = winter(data)
    graph = fourier_basis(with_time_cycle(weights, HOURS))[1]
    days = days.swapaxes(1, 2).reshape(len(days), -1, days.shape[3])

    def run(share, train, test, rng):
        gappy = np.where(rng.random(test.shape) < share, np.nan, test)
        alone = [_completed(graph, "channel", train[..., [each]], gappy[..., [each]]) for each in range(test.shape[2])]
        return {"GRP": _completed(graph, "learned", train, gappy), "time-vertex": np.concatenate(alone, axis=2)}

    return _curves(days, repetitions, shares, run)


def _curves(days, repetitions, shares, run) -> dict:
    rng, curves = np.random.default_rng(0), {}
    for share in shares:
        for _ in range(repetitions):
            train, test = np.array_split(rng.permutation(days), 2)
            mean = train.reshape(-1, train.shape[-1]).mean(axis=0)
            size = np.linalg.norm(test.reshape(len(test), -1), axis=1).mean()
            for method, fill in run(share, train - mean, test - mean, rng).items():
                error = np.linalg.norm((fill + mean - test).reshape(len(test), -1), axis=1).mean() / size
                curve = curves.setdefault(method, {})
                curve[share] = curve.get(share, 0) + error / repetitions
    return curves


def _completed(graph, kind, train, gappy):
    basis = JointBasis(graph, vertex_basis(kind, channel_covariance(train)))
    precision = basis.covariance(1 / basis.jpsd(train))
    return np.reshape(
        [complete_noiseless(precision, frame) for frame in gappy.reshape(-1, *train.shape[1:])], gappy.shape
    )


def _outages(days, share, rng):
    shape = len(days), 1, *days.shape[2:]
    start, hour = rng.integers(HOURS, size=shape), np.arange(HOURS)[:, None, None]
    down = (rng.random(shape) < share) & (hour >= start) & (hour < start + rng.geometric(1 / 12, shape))
    return np.where(down, np.nan, days)


def _interpolated(values, axis):
    def line(series):
        known = np.flatnonzero(~np.isnan(series))
        return np.interp(np.arange(len(series)), known, series[known]) if len(known) else np.zeros(len(series))

    return np.apply_along_axis(line, axis, values)
