"""A constant-velocity Kalman filter that steers every channel."""

import numpy as np

import lockloom
from lockloom import setting, states

# Each of position (3) and clock bias, and then its rate.
PLACE = np.r_[states.POSITION, states.BIAS]
RATE = np.r_[states.VELOCITY, states.DRIFT]


class KalmanEstimator(lockloom.Estimator):
    """A Kalman filter of position, velocity and clock, with white noise for acceleration."""

    acceleration_m2ps3: float = setting(1.0, "The acceleration's density on each axis.", min=1e-6)
    drift_m2ps3: float = setting(0.04, "The density of the clock drift's change.", min=1e-9)
    bias_m2ps: float = setting(0.01, "The density of the clock's white frequency noise.", min=0)
    gate_sigmas: float = setting(6.0, "A measurement further off than this is left out.", min=1)

    def start(self) -> None:
        self.covariance = np.eye(states.COUNT)

    def reset(self, reset: lockloom.Reset) -> None:
        self.covariance = reset.widened(self.covariance)

    def update(self, update: lockloom.Update) -> lockloom.Record:
        # P = F P Fᵀ + Q. The receiver has predicted the state itself.
        dt, density = update.dt_s, np.array([self.acceleration_m2ps3] * 3 + [self.drift_m2ps3])
        f = np.eye(states.COUNT)
        f[PLACE, RATE] = dt
        q = np.zeros_like(f)
        q[PLACE, PLACE] = density * dt**3 / 3
        q[PLACE, RATE] = q[RATE, PLACE] = density * dt**2 / 2
        q[RATE, RATE] = density * dt
        q[states.BIAS, states.BIAS] += self.bias_m2ps * dt
        p = f @ self.covariance @ f.T + q

        z, h, r = update.equations()
        used = z**2 < self.gate_sigmas**2 * (np.sum(h @ p * h, axis=1) + r)
        update.residuals.used = used[: len(update.measurements)]
        z, h, r = z[used], h[used], r[used]

        # K = P Hᵀ (H P Hᵀ + R)⁻¹, and Joseph's form, which keeps P symmetric and positive.
        gain = np.linalg.solve(h @ p @ h.T + np.diag(r), h @ p).T
        rest = np.eye(states.COUNT) - gain @ h
        self.covariance = rest @ p @ rest.T + gain * r @ gain.T
        return update.corrected(gain @ z, self.covariance)
