"""The joint Fourier transform X̂ = Φᵀ X Ψ̄, its convolution filters, and the JPSD. Frames are (..., n, d)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from operators.basics.arrays import Floats
from operators.settings.denoise import VertexBasis

Numbers = NDArray[Any]  # complex in the DFT basis


@dataclass(frozen=True)
class JointBasis:
    graph: Floats  # Φ, (n, n)
    vertex: Numbers  # Ψ, (d, d)

    def transform(self, frames: Floats) -> Numbers:
        return self.graph.T @ frames @ self.vertex.conj()

    def inverse(self, coefficients: Numbers) -> Floats:
        return (self.graph @ coefficients @ self.vertex.T).real

    def convolve(self, frames: Floats, gains: Floats) -> Floats:
        """The filter that multiplies mode (k, τ) by `gains[k, τ]`."""
        return self.inverse(gains * self.transform(frames))

    def jpsd(self, frames: Floats) -> Floats:
        """The mean squared coefficient of (samples, n, d) frames with zero mean."""
        return (np.abs(self.transform(frames)) ** 2).mean(axis=0)

    def covariance(self, jpsd: Floats) -> Floats:
        """U diag(p) U*, station-major, for U = Φ ⊗ Ψ."""
        basis = np.kron(self.graph, self.vertex)
        return ((basis * jpsd.ravel()) @ basis.conj().T).real


def channel_covariance(frames: Floats) -> Floats:
    rows = frames.reshape(-1, frames.shape[-1])
    return rows.T @ rows / len(rows)


def vertex_basis(kind: VertexBasis, covariance: Floats) -> Numbers:
    """Ψ: learned from the channels' covariance (the paper's GRP), the DFT (time-vertex), or one channel at a time."""
    if kind == "learned":
        return np.linalg.eigh(covariance)[1][:, ::-1]  # the strongest first
    identity = np.eye(len(covariance))
    return np.fft.ifft(identity, norm="ortho") if kind == "dft" else identity
