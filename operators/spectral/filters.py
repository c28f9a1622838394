"""Wiener filters for denoising and completion, and the paper's one-parameter filter."""

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.spectral.transform import JointBasis


def wiener_gains(signal: Floats, noise: Floats | float) -> Floats:
    """g = p_X / (p_X + p_E), and 0 where both are."""
    total = signal + noise
    return np.divide(signal, total, out=np.zeros(total.shape), where=total > 0)


def smoothness_gains(frequencies: Floats, variances: Floats, smoothness: float) -> Floats:
    """g = ν_τ / (ν_τ + ρ λ_k), which minimises ‖X − Y‖² + ρ vec(X)ᵀ (L ⊗ C⁺) vec(X)."""
    return wiener_gains(np.maximum(variances, 0)[None], smoothness * np.maximum(frequencies, 0)[:, None])


def complete_noiseless(precision: Floats, frame: Floats) -> Floats:
    """`complete` for a frame with NaN gaps and no noise, from the inverse covariance: only the gaps are solved for."""
    gaps, filled = np.isnan(frame).ravel(), np.nan_to_num(frame).ravel()
    filled[gaps] = -np.linalg.solve(precision[np.ix_(gaps, gaps)], precision[gaps] @ filled)
    return filled.reshape(frame.shape)


def complete(basis: JointBasis, signal: Floats, noise: Floats | float, frames: Floats, observed: Mask) -> Floats:
    """X̂ = C_X Π (Π (C_X + C_E) Π)⁺ Y for (..., n, d) frames that are all observed in the same cells.

    A band-limited signal has a JPSD of 0 outside its band. The pseudo-inverse serves where the noise has too.
    """
    seen, covariance = observed.ravel(), basis.covariance(signal)
    noisy = covariance + basis.covariance(np.zeros(signal.shape) + noise)
    gain = covariance[:, seen] @ np.linalg.pinv(noisy[np.ix_(seen, seen)], rtol=1e-10, hermitian=True)
    return (frames.reshape(-1, seen.size)[:, seen] @ gain.T).reshape(frames.shape)
