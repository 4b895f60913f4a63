"""The averaged beat, and the advice on poor signals."""

import numpy as np
import pytest
from pytest import approx

from cardiout.base.stream import Link, Samples
from cardiout.fusion.settings import Settings
from cardiout.live.advice import advice
from cardiout.live.average import average_beat
from cardiout.live.run import Plan, Run
from cardiout_core.samples import LEAD_OFF
from tests.streams import Listed, events_of, patient


def state_after(spoil=None, column=0):
    events = []
    for event in events_of(patient()):
        if spoil and isinstance(event, Samples):
            channel, counts = patient().info.channels[column], event.counts.copy()
            times_s = np.arange(event.start, event.end) / patient().rate_hz
            counts[:, column] = spoil(counts[:, column], times_s, channel)
            event = Samples(event.start, counts)
        events.append(event)
    run = Run(Listed(events), Settings(), Plan(speed=0, seconds=28))
    run.play()
    return run.state


def test_the_averaged_beat_has_its_points_where_its_traces_show_them():
    state = state_after()
    _, times_s, traces, points = average_beat(state)
    assert times_s[traces["ecg"].argmax()] == approx(0, abs=0.004)
    assert times_s[traces["ppg"].argmax()] == approx(points["ppg"]["peak"], abs=0.02)
    assert 0.1 < points["ppg"]["foot"] < points["ppg"]["notch"] < times_s[-1]
    for sound_s in points["pcg"]["S1"], points["pcg"]["S2"]:
        during = (times_s > sound_s) & (times_s < sound_s + 0.04)
        assert traces["pcg"][during].mean() > 3 * np.median(traces["pcg"])
    assert advice(state) == []
    state.event(Link(False, "unplugged"))
    assert average_beat(state) is None


def hum(counts, times_s, channel):
    return counts + 0.3 / channel.scale * np.sin(2 * np.pi * 50 * times_s)


@pytest.mark.parametrize(
    ("spoil", "column", "said"),
    [
        (hum, 0, "ECG hum: run on battery"),
        (lambda *_: LEAD_OFF, 0, "ECG lead off: press each electrode"),
        (lambda *_: 1000, 1, "PPG flat: rest a warm finger"),
        (lambda *_: 1000, 2, "No heart sounds: if a microphone is fitted"),
    ],
)
def test_a_poor_signal_gets_its_own_advice_and_no_other(spoil, column, said):
    (line,) = advice(state_after(spoil, column))
    assert line.startswith(said)
