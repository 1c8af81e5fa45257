"""Watches each signal's power and correlation peak for the two marks of a spoofer.

A counterfeit must be stronger than the true signal to take a channel over, and while it draws the
replica away, the two make a lopsided peak. Reflections do either to a few satellites, so there is
an alarm only if many show it at once. A spoofer that is there from the start, or that first jams
the true signals, leaves no such mark.
"""

import numpy as np

import lockloom
from lockloom import Batch, Input, messages, setting

TAPS_CHIPS = np.array([-0.8, 0.8])
# A channel's usual power is the greatest of its first few seconds.
LEARNT_AFTER_S = 4.0
# Below this, noise alone makes a peak lopsided.
LEAST_CN0_HZ = 10**3.3


class SpoofingWatch(lockloom.Block):
    """Warns when many signals at once gain power, or have a lopsided correlation peak."""

    inputs = {"correlations": Input(messages.Correlation, "discriminators.correlations")}
    outputs = {"tap_requests": messages.TapRequest, "events": messages.Event}

    rise_db: float = setting(3.0, "The gain in power that marks a signal.", min=0)
    lopsided: float = setting(0.15, "(|E| - |L|) / |P| at 0.8 chips that marks a signal.", min=0)
    share: float = setting(0.35, "The share of the signals that raises the alarm.", min=0, max=1)

    def start(self) -> None:
        self.kept: list[Batch] = []
        self.first_s: dict[int, float] = {}
        self.usual_hz: dict[int, float] = {}
        self.raised: set[str] = set()

    def work(self, correlations: Batch) -> dict[str, Batch] | None:
        self.kept.append(correlations)
        now_s = correlations["t_s"][-1]
        if now_s - self.kept[0]["t_s"][0] < 1.0:
            return None
        second, self.kept = np.concatenate(self.kept).view(Batch), []
        channels, places = np.unique(second.channel, return_index=True)
        new = second[places[[it not in self.first_s for it in channels]]].repeat(len(TAPS_CHIPS))
        delays_chips = np.resize(TAPS_CHIPS, len(new))
        requests = messages.TapRequest(channel=new.channel, sat=new.sat, delay_chips=delays_chips)

        self.first_s = {it: self.first_s.get(it, now_s) for it in channels}
        self.usual_hz = {it: self.usual_hz.get(it, LEAST_CN0_HZ) for it in channels}
        marks = np.array([self.marks(second[second.channel == it].view(Batch)) for it in channels])
        counts = dict(zip(["gained power", "a lopsided peak"], marks.sum(axis=0), strict=True))
        many = [mark for mark, count in counts.items() if count >= max(3, self.share * len(marks))]
        details = [
            f"Spoofing is suspected: {counts[mark]} of {len(marks)} signals have {mark}."
            for mark in many
            if mark not in self.raised
        ]
        self.raised.update(many)
        events = messages.Event(t_s=now_s, kind=messages.EventKind.WARNING, detail=details)
        return {"tap_requests": requests, "events": events}

    def marks(self, sums: Batch) -> tuple[bool, bool]:
        """Whether one channel's second has gained power, and whether its peak is lopsided."""
        channel, seconds = sums.channel[0], sums.periods.sum() * 1e-3
        # Noise has a mean |sum|² of 1, and a signal one of C/N0 times the length.
        cn0_hz = np.sum(abs(sums.prompt) ** 2 - 1) / seconds
        if sums.t_s[-1] - self.first_s[channel] < LEARNT_AFTER_S:
            self.usual_hz[channel] = max(self.usual_hz[channel], cn0_hz)
            return False, False
        near = abs(sums.tap_delays_chips[:, :, None] - TAPS_CHIPS) < 0.01
        early, late = np.sum(abs(sums.taps[:, :, None]) * near, axis=(0, 1))
        is_lopsided = abs(early - late) > self.lopsided * np.sum(abs(sums.prompt))
        has_gained = cn0_hz > self.usual_hz[channel] * 10 ** (self.rise_db / 10)
        return has_gained, is_lopsided and cn0_hz > LEAST_CN0_HZ
