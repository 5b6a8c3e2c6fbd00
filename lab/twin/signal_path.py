"""What lies between the poles and a DAQ's numbers: bursts, a filter, slow noise and the converter's steps."""

import math

import numpy as np

from lab.twin.settings import TwinSettings

_BURST_S, _RINGING_HZ = 0.012, 310.0


class SignalPath:
    """It takes the rows Vp, Vn and U, block after block."""

    def __init__(self, settings: TwinSettings, random: np.random.Generator) -> None:
        self._settings, self._random = settings, random
        self._last_s = -math.inf
        self._burst_s = 0.0
        self._filtered_v = self._input_v = np.zeros((3, 1))
        self._noise_v = np.zeros((3, 1))

    def shape(self, time_s: np.ndarray, volts: np.ndarray) -> np.ndarray:
        settings = self._settings
        if not len(time_s):
            return volts
        step_s = time_s[1] - time_s[0] if len(time_s) > 1 else time_s[0] - self._last_s
        self._last_s = time_s[-1]
        if settings.burst_v:
            volts = volts + np.outer([1, 1, 0], self._bursts_v(time_s))
        if settings.filter_hz < math.inf:
            volts = self._filter(volts, step_s * math.tau * settings.filter_hz)
        if settings.noise_v:
            kept = math.exp(-step_s / settings.noise_s)
            fresh_v = self._random.normal(0, settings.noise_v * math.sqrt(1 - kept**2), volts.shape[::-1]).T
            noise_v = _fading(fresh_v, kept, self._noise_v)
            self._noise_v = noise_v[:, -1:]
            volts = volts + noise_v
        return volts

    def convert(self, volts: np.ndarray) -> np.ndarray:
        step_v = self._settings.step_v
        return np.round(volts / step_v) * step_v if step_v else volts

    def _bursts_v(self, time_s: np.ndarray) -> np.ndarray:
        """Ringing that is common to both poles, as an inverter makes it."""
        found_v = np.zeros(len(time_s))
        while self._burst_s <= time_s[-1]:
            age_s = (time_s - self._burst_s).clip(0, _BURST_S)
            found_v += (
                self._settings.burst_v * (1 - age_s / _BURST_S) * np.sin(math.tau * _RINGING_HZ * age_s)
            )
            if self._burst_s + _BURST_S > time_s[-1]:
                break  # it goes on in the next block
            self._burst_s += _BURST_S + self._random.exponential(1 / self._settings.burst_hz)
        return found_v

    def _filter(self, volts: np.ndarray, taus: float) -> np.ndarray:
        """A first-order low-pass, exact for straight lines between samples that are `taus` apart."""
        kept = math.exp(-taus)
        lag = (1 - kept) / taus
        before_v = np.hstack([self._input_v, volts[:, :-1]])
        filtered_v = _fading((1 - lag) * volts + (lag - kept) * before_v, kept, self._filtered_v)
        self._input_v, self._filtered_v = volts[:, -1:], filtered_v[:, -1:]
        return filtered_v


def _fading(fresh: np.ndarray, kept: float, before: np.ndarray) -> np.ndarray:
    """Each value is the fresh one, plus the share `kept` of the value before it."""
    from scipy.signal import lfilter

    return lfilter([1], [1, -kept], fresh, zi=kept * before)[0]
