"""A recording under review, without a browser."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cardiout
from cardiout.analysis.edits import kinds
from cardiout.analysis.review.beats import Place
from cardiout.analysis.review.review import Review
from cardiout.analysis.review.samples import SampleStore
from cardiout.base.entries import Marker, ReferenceCo
from cardiout.base.errors import CardioutError, InputError
from cardiout.base.stream import Channel, Samples, StreamInfo
from cardiout.fusion.settings import Settings
from cardiout.sources import open_file
from tests.streams import patient, recorded, until

LENGTH = 400_000


@pytest.fixture(scope="module")
def stored():
    """With a short gap, and one longer than a page."""
    counts = np.random.default_rng(0).integers(-1000, 1000, (LENGTH, 2), np.int32)
    store = SampleStore(
        StreamInfo("", 1000, (Channel("ecg", "", "", 1), Channel("ppg", "", "", 1)))
    )
    values = np.full((2, 2 * LENGTH + 2), np.nan)
    for start, stop in ((5, 70_000), (70_300, 100_000), (300_000, LENGTH)):
        store.add(Samples(start, counts[start:stop]))
        values[:, start:stop] = counts[start:stop].T
    store.flush()
    yield store, values
    store.close()


@given(st.integers(0, LENGTH - 1), st.integers(1, LENGTH), st.integers(4, 500))
def test_each_column_spans_exactly_its_samples(stored, start, length, columns):
    store, values = stored
    stop = min(start + length, LENGTH)
    first, step, low, high = store.stretch(start, stop, max((stop - start) // columns, 1))
    assert first <= start < stop <= first + step * low.shape[1]
    parts = values[:, first : first + step * low.shape[1]].reshape(2, -1, step)
    assert np.array_equal(low, np.fmin.reduce(parts, axis=2), equal_nan=True)
    assert np.array_equal(high, np.fmax.reduce(parts, axis=2), equal_nan=True)


@pytest.fixture
def cor(tmp_path):
    return recorded(patient(), tmp_path / "run.cor")


@pytest.fixture
def review(cor):
    with open_file(cor, None) as source, Review(source, Settings()) as review:
        until(lambda: review.current)
        yield review


def test_its_results_are_those_of_analyze(review, cor):
    review.add(ReferenceCo(7, 10))
    review.add(kinds.LeaveOutSpan(20, 25))
    assert until(lambda: review.current).analysis.summary == cardiout.analyze(cor).summary


def test_undo_and_redo_reach_the_file_and_outlast_the_review(review, cor):
    markers = [Marker(n, "m") for n in (1, 2, 3)]
    review.add(*markers)
    review.remove(review.edits.items[0])
    review.undo()
    assert list(review.file.read().items) == markers
    review.undo()
    assert not review.file.read().items
    review.redo()
    with open_file(cor, None) as source, Review(source, Settings()) as later:
        later.undo()
        assert later.markers == markers[:2]
    with pytest.raises(InputError, match="changed elsewhere"):
        review.add(Marker(9, "would bury that undo"))
    assert review.markers == markers[:2]


def test_an_edit_that_cannot_be_saved_is_not_made(review, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(CardioutError, match="No space left"):
        review.add(Marker(1, "lost"))
    assert not review.edits.items
    assert not review.can_undo


def test_a_place_names_the_beat_and_the_point_that_are_meant(review):
    beats = review.current.analysis.beats
    r_s, foot_s = beats["r_s"][10], beats["ppg_foot_s"][10]
    assert Place(review, r_s + 0.02, "ecg").move().point == "r"
    assert Place(review, foot_s + 0.02, "ppg").move().point == "foot"
    assert Place(review, r_s, "ecg").neighbour_s(True, False) == beats["r_s"][11]
    for action, place, why in (
        (Place.add, (r_s + 0.1, "ecg"), "already"),
        (Place.move, (r_s - 0.01, "ppg"), "between its R peak"),
        (Place.move, (r_s, "pcg"), "point at the ECG"),
    ):
        with pytest.raises(InputError, match=why):
            action(Place(review, *place))
    review.add(Place(review, r_s + 0.2, "pcg").remove())
    until(lambda: review.current)
    assert Place(review, r_s + 0.03, "ecg").add().time_s == approx(r_s, abs=0.004)
