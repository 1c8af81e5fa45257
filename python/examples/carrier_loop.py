"""A carrier loop: a Kalman filter for each channel, which settles to a third-order PLL."""

import numpy as np
from numpy.typing import NDArray

import lockloom
from lockloom import Estimate, Record, setting


def transition(dt: float) -> NDArray[np.float64]:
    """Of phase, Doppler and Doppler rate."""
    return np.array([[1, dt, dt * dt / 2], [0, 1, dt], [0, 0, 1]])


class KalmanLoop(lockloom.LoopFilter):
    """Tracks the carrier with a Kalman filter of its phase, Doppler and Doppler rate."""

    jerk_hz2ps3: float = setting(100.0, "How fast the Doppler rate's variance grows.", min=1e-6)

    def start(self, first: Record) -> None:
        self.t_s = first.t_s
        self.state = np.array([first.carrier_cycles, first.doppler_hz, first.doppler_rate_hzps])
        self.covariance = np.diag([0.02, 25.0, 100.0])

    def observe(self, index: int, innovation: float, variance: float) -> None:
        gain = self.covariance[index] / (self.covariance[index, index] + variance)
        self.state += gain * innovation
        self.covariance -= np.outer(gain, self.covariance[index])

    def carrier(self, now: Record) -> Estimate:
        dt, self.t_s = now.t_s - self.t_s, now.t_s
        f = transition(dt)
        self.state = f @ self.state
        self.covariance = f @ self.covariance @ f.T
        self.covariance[2, 2] += self.jerk_hz2ps3 * dt

        # Without lock the phase is ambiguous, so the solution or the discriminator leads it in.
        if not now.phase_locked and np.isfinite(now.predicted_hz):
            self.observe(1, now.predicted_hz - self.state[1], now.predicted_variance_hz2)
        elif not now.phase_locked:
            measured_hz = now.doppler_hz + now.frequency_hz
            self.observe(1, measured_hz - self.state[1], now.frequency_variance_hz2)
        cycles = now.carrier_cycles + now.phase_cycles - self.state[0]
        self.observe(0, cycles - round(2 * cycles) / 2, now.phase_variance_cycles2)

        # The replica is to meet the signal at the end of the next integration.
        half_s, next_s = now.length_s / 2, now.next_length_s
        signal_cycles = transition(half_s + next_s)[0] @ self.state
        replica_cycles = now.carrier_cycles + now.doppler_hz * half_s
        return Estimate((signal_cycles - replica_cycles) / next_s, self.covariance[1, 1])
