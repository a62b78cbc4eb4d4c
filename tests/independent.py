"""A second implementation of the physics and of the scoring. It shares no code with ambimatch."""

import h5py
import numpy as np
from scipy.spatial import SphericalVoronoi
from scipy.special import eval_legendre, spherical_jn, spherical_yn

C = 343.0
GLASSES_DEG = [(-70, 0), (-35, 18), (0, -18), (35, 18), (70, 0)]


def unit(azimuth_deg, elevation_deg):
    a, e = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.cos(e) * np.cos(a), np.cos(e) * np.sin(a), np.sin(e)], axis=-1)


def first_order(u):
    """AmbiX W, Y, Z, X as (channel, direction)."""
    return np.array([np.ones(len(u)), u[:, 1], u[:, 2], u[:, 0]])


def sphere(sensors, sources, frequencies_hz, a, r=None):
    """The textbook series, as (frequency, sensor, source)."""
    k = 2 * np.pi * np.asarray(frequencies_hz, float)[:, None] / C
    r = r or a
    n = np.arange(int(k.max() * r) + 25)

    def h(x, derivative=False):
        return spherical_jn(n, x, derivative) - 1j * spherical_yn(n, x, derivative)

    with np.errstate(all="ignore"):
        b = spherical_jn(n, k * r) - spherical_jn(n, k * a, True) / h(k * a, True) * h(k * r)
    legendre = eval_legendre(n[:, None, None], sensors @ sources.T)
    return np.tensordot(np.nan_to_num(b) * (2 * n + 1) * 1j**n, legendre, 1)


def dtft(ir, frequencies_hz, fs):
    """Move the last axis from time to frequency, and put it first."""
    kernel = np.exp(-2j * np.pi * np.outer(frequencies_hz, np.arange(ir.shape[-1])) / fs)
    return np.tensordot(kernel, ir, ([1], [-1]))


def itd_us(left, right, fs):
    """The left ear's lead below 1.5 kHz, by cross-correlation."""
    frequencies_hz, lags_us = np.arange(20, 1500, 10), np.arange(-1200, 1201)
    cross = dtft(left, frequencies_hz, fs) * dtft(right, frequencies_hz, fs).conj()
    return lags_us[
        np.argmax((np.exp(-2e-6j * np.pi * np.outer(lags_us, frequencies_hz)) @ cross).real)
    ]


def error_db(values, reference):
    return 10 * np.log10(np.sum(abs(values - reference) ** 2) / np.sum(abs(reference) ** 2) + 1e-40)


def band_pass(signal, fs, low_hz, high_hz):
    frequencies_hz = np.fft.rfftfreq(len(signal), 1 / fs)
    inside = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
    return np.fft.irfft(np.fft.rfft(signal, axis=0) * inside[:, None], len(signal), axis=0)


def arrival_deg(ambix):
    """The azimuth and elevation of the mean intensity."""
    y, z, x = ambix[:, 0] @ ambix[:, 1:4]
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


class Listener:
    """A measured head behind a plain first-order MagLS decoder, hearing the glasses."""

    def __init__(self, path):
        with h5py.File(path) as file:
            ir, fs = file["Data.IR"][()], file["Data.SamplingRate"][0]
            self.u = unit(*file["SourcePosition"][()].T[:2])
        areas = SphericalVoronoi(self.u).calculate_areas()
        self.w = areas / areas.sum()
        axis = (np.arange(171) + 0.5) * 48_000 / 512  # Midway between the bins of 512 taps.
        h = dtft(ir, axis, fs).swapaxes(1, 2)
        y = first_order(self.u)
        fit = (y * self.w).T @ np.linalg.inv(y * self.w @ y.T)
        decoder = h @ fit
        for k in np.flatnonzero(axis > 1500):
            decoder[k] = abs(h[k]) * np.exp(1j * np.angle(decoder[k - 1] @ y)) @ fit
        scored = (axis >= 1500) & (axis <= 16_000)
        level = np.mean(abs(h[(axis > 200) & (axis < 1000)]) ** 2 @ self.w) ** -0.5
        self.f, self.h, self.decoder = axis[scored], level * h[scored], level * decoder[scored]

    def errors_db(self, ir, yaw_deg):
        """Return the magnitude error and the level error of 48 kHz FIRs, with weight 1/f."""
        microphones = unit(*(np.array(GLASSES_DEG) - [yaw_deg, 0]).T)
        c, s = np.cos(np.radians(yaw_deg)), np.sin(np.radians(yaw_deg))
        turn = np.array([[1, 0, 0, 0], [0, c, 0, -s], [0, 0, 1, 0], [0, s, 0, c]])
        to_ears = dtft(ir, self.f, 48_000)
        if len(ir) == 4:
            to_ears = self.decoder @ turn @ to_ears
        heard, wanted = abs(to_ears @ sphere(microphones, self.u, self.f, 0.1)), abs(self.h)
        power = wanted**2 @ self.w
        magnitude = ((heard - wanted) ** 2 @ self.w).sum(1) / power.sum(1)
        level_db = abs(10 * np.log10(heard**2 @ self.w / power)).mean(1)
        weights = 1 / self.f
        return 10 * np.log10(np.average(magnitude, weights=weights)), np.average(
            level_db, weights=weights
        )
