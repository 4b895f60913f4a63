"""What edits do to an analysis, and the file that holds them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cardiout
from cardiout.analysis.edits import kinds
from cardiout.analysis.edits.edits import Edits
from cardiout.analysis.edits.file import EditsFile
from cardiout.analysis.export import export
from cardiout.analysis.recording import analyze_source
from cardiout.analysis.spans import Spans
from cardiout.base.entries import Marker, ReferenceCo
from cardiout.base.errors import InputError
from cardiout.base.person import Person
from cardiout.base.phase import Phase
from cardiout.base.stream import Samples
from cardiout.cli import main
from cardiout.fusion.settings import Settings
from cardiout.sim import simulate
from cardiout.sources import open_file
from cardiout.sources.files import ReadOptions
from tests.streams import Listed, events_of, patient, recorded

SAMPLES = Path(__file__).with_name("samples")
LEFT_OUT = "left out in the review"


def edited(*edits, events=None, **spans):
    source = Listed(events or events_of(patient()))
    return analyze_source(source, Settings(), spans=Spans(**spans), edits=Edits(edits))[0]


def save(path, *edits, options=None):
    with open_file(path, options) as source:
        EditsFile(source).write(Edits(edits))


@pytest.fixture(scope="module")
def found():
    return edited().beats


@pytest.fixture
def cor(tmp_path):
    return recorded(patient(), tmp_path / "run.cor")


def test_a_span_that_is_left_out_gives_no_figure_and_spares_the_rest(found):
    beats = edited(kinds.LeaveOutSpan(10, 20)).beats
    inside = (beats["time_s"] >= 10) & (beats["time_s"] < 20)
    assert set(beats["faults"][inside]) == {LEFT_OUT}
    for name in ("hr_bpm", "rr_ms", "pat_ms", "lvet_ms", "co_l_min", "co_final_l_min", "r_s"):
        assert np.isnan(beats[name][inside]).all()
    assert np.array_equal(beats["pat_ms"][~inside], found["pat_ms"][~inside], equal_nan=True)
    assert np.isfinite(beats["co_l_min"][-3:]).all()


def test_a_cuff_reading_in_such_a_span_is_dropped():
    events = events_of(patient("rest", 70, ("ecg", "cuff"), 250, (2,)))
    (reading,) = edited(events=events).summary["nibp"]
    assert edited(kinds.LeaveOutSpan(0, reading["time_s"] + 1), events=events).summary["nibp"] == []


def test_a_beat_that_is_left_out_takes_both_of_its_intervals(found):
    analysis = edited(kinds.LeaveOutBeat(found["time_s"][15] + 0.02))
    assert np.isnan(analysis.beats["rr_ms"][14:18]).tolist() == [False, True, True, False]
    assert analysis.phases[0]["nn_beats"] == edited().phases[0]["nn_beats"] - 2


def test_a_removed_beat_joins_its_intervals(found):
    beats = edited(kinds.RemoveBeat(found["time_s"][15])).beats
    assert len(beats["time_s"]) == len(found["time_s"]) - 1
    assert beats["rr_ms"][15] == approx(found["rr_ms"][15:17].sum(), abs=0.1)
    assert beats["faults"][15] == "irregular rhythm"


@pytest.mark.parametrize("roles", [("ecg",), ("ecg", "ppg")])
def test_adding_a_missed_beat_mends_the_intervals_and_the_rhythm(roles):
    whole = events_of(patient(roles=roles))
    true = edited(events=whole).beats
    at, events = round(true["r_s"][15] * 500), []
    for event in whole:  # its QRS is wiped out
        if isinstance(event, Samples):
            counts = event.counts.copy()
            wiped = abs(np.arange(event.start, event.end) - at) < 30
            counts[wiped, 0] = np.median([e.counts[0, 0] for e in whole if isinstance(e, Samples)])
            event = Samples(event.start, counts)
        events.append(event)
    assert np.isfinite(edited(events=events).beats["r_s"]).sum() == len(true["r_s"]) - 1
    beats = edited(kinds.AddBeat(true["r_s"][15], "r"), events=events).beats
    for name in ("rr_ms", "pat_ms"):
        assert beats[name][14:19] == approx(true[name][14:19], abs=1, nan_ok=True)
    assert set(beats["faults"][14:19]) == {""}


@pytest.mark.parametrize(("role", "point"), [("ppg", "foot"), ("abp", "beat")])
def test_a_beat_with_no_ecg_is_added_and_moved(role, point):
    events = events_of(patient(roles=(role,)))
    true = edited(events=events).beats
    at_s = true["time_s"][15]
    edits = kinds.RemoveBeat(at_s), kinds.AddBeat(at_s + 0.1, point)
    beats = edited(*edits, kinds.MoveBeat(at_s + 0.1, "beat", at_s + 0.02), events=events).beats
    assert beats["rr_ms"][15:17] - true["rr_ms"][15:17] == approx([20, -20], abs=0.5)


def test_a_moved_r_peak_or_foot_moves_what_is_timed_from_it(found):
    at_s, foot_s = found["time_s"][15], found["ppg_foot_s"][15]
    edits = [kinds.MoveBeat(at_s, "r", at_s + 0.1), kinds.MoveBeat(at_s + 0.1, "r", at_s + 0.01)]
    beats = edited(*edits, kinds.MoveBeat(at_s + 0.01, "foot", foot_s + 0.025)).beats
    assert beats["rr_ms"][15:17] - found["rr_ms"][15:17] == approx([10, -10], abs=0.1)
    assert beats["pat_ms"][15] - found["pat_ms"][15] == approx(15, abs=0.1)
    assert beats["pulse_lvet_ms"][15] - found["pulse_lvet_ms"][15] == approx(-25, abs=0.1)


def test_an_edit_that_finds_no_beat_is_reported_unless_it_lies_outside_the_part(found):
    stray = kinds.RemoveBeat(found["time_s"][5] + 0.3)
    assert "1 of the edited beats were not found" in " ".join(edited(stray).summary["warnings"])
    part = edited(stray, kinds.AddBeat(2, "r"), kinds.AddBeat(29, "r"), from_s=10, to_s=25)
    assert "edited beats" not in " ".join(part.summary["warnings"])
    assert 10 < part.beats["time_s"].min() < part.beats["time_s"].max() < 25


TIMES = st.floats(0, 32)
POINTS = st.sampled_from(list(kinds.POINTS))


@given(st.data())
def test_no_edits_of_beats_upset_their_order(found, data):
    beat = st.sampled_from(found["time_s"].tolist())
    edit = st.one_of(
        st.builds(kinds.AddBeat, TIMES, POINTS),
        st.builds(kinds.MoveBeat, beat, POINTS, TIMES),
        st.builds(kinds.RemoveBeat, beat),
        st.builds(kinds.LeaveOutBeat, beat),
    )
    analysis = edited(*data.draw(st.lists(edit, max_size=8)))
    assert (np.diff(analysis.beats["time_s"]) > 0).all()
    assert not (analysis.beats["rr_ms"] < 200).any()
    json.dumps(analysis.summary, allow_nan=False)


def test_markers_and_phases_follow_and_the_command_line_outranks_them():
    events = [*events_of(patient()), Marker(8.0004, "up"), Marker(15, "slip")]
    edits = [kinds.ChangeMarker(8, "up", 10, "legs up"), kinds.RemoveMarker(15, "slip")]
    edits.append(Marker(20, "down"))

    def phases(*more, **spans):
        rows = edited(*edits, *more, events=events, **spans).phases
        return [(row["phase"], row["start_s"]) for row in rows]

    assert phases() == [("start", 0), ("legs up", 10), ("down", 20)]
    warnings = edited(kinds.RemoveMarker(15, "SLIP"), events=events).summary["warnings"]
    assert "An edit names the marker 'SLIP' at 15 s, which is not there." in warnings
    own = kinds.SetPhases((Phase("late", 12, 30),))
    assert phases(own) == [("late", 12)]
    assert phases(own, kinds.SetPhases(())) == phases()
    assert phases(own, phases=(Phase("given", 1, 9),)) == [("given", 1)]


def test_analyze_applies_them_says_so_and_leaves_the_recording_alone(cor, capsys):
    before = cor.read_bytes()
    save(cor, ReferenceCo(7, 15), Marker(20, "<b>up</b>"))
    assert main(["analyze", str(cor.parent / "*"), "--report", "--out", str(cor.parent / "o")]) == 0
    assert "Applied 2 edits from run.cor.edits.json." in capsys.readouterr().out
    assert "marker “&lt;b&gt;up" in (cor.parent / "o" / "run.html").read_text(encoding="utf-8")
    summary = cardiout.analyze(cor).summary
    assert summary["co_final_l_min"] == approx(7, rel=0.05)
    assert summary["entries"][0]["source"] == "the review"
    assert cardiout.analyze(cor, edits=False).summary["edits"] is None
    assert main(["calibrate", str(cor), "--profile", "ada"]) == 0
    assert cor.read_bytes() == before


def test_given_details_outrank_edited_ones(cor):
    save(cor, Person(70, "F", 160, 60))
    person = cardiout.analyze(cor, person=Person(weight_kg=66)).summary["person"]
    assert (person["age"], person["weight_kg"]) == (70, 66)
    assert (person["sources"]["age"], person["sources"]["weight_kg"]) == ("the review", "given")


@pytest.mark.parametrize("suffix", [".cor", ".hea", ".edf"])
def test_edits_for_another_recording_are_refused(tmp_path, capsys, suffix):
    def made(seed):
        cor = recorded(simulate("rest", 10, seed, 250), tmp_path / "run.cor")
        if suffix != ".cor":
            export(lambda: open_file(cor, None), cor.with_suffix(suffix), None, force=True)
        return cor.with_suffix(suffix)

    save(path := made(1), kinds.LeaveOutSpan(1, 2))
    assert cardiout.analyze(path).summary["edits"]
    made(2)  # of the same name and length
    for command in ("analyze", "review"):
        assert main([command, str(path)]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert "was made for another recording" in line
    assert main(["analyze", str(path), "--no-edits"]) == 0


def test_they_may_be_renamed_with_their_recording(cor):
    save(cor, kinds.LeaveOutSpan(1, 2))
    cor.with_name("run.cor.edits.json").rename(cor.with_name("ada.cor.edits.json"))
    assert cardiout.analyze(cor.rename(cor.with_name("ada.cor"))).summary["edits"]


def test_edits_made_at_another_rate_are_refused(tmp_path):
    np.savetxt(path := tmp_path / "ecg.csv", patient().signals["ecg"], header="ecg", comments="")
    save(path, kinds.LeaveOutSpan(1, 2), options=ReadOptions(rate_hz=500))
    with pytest.raises(InputError, match="give the same --rate"):
        cardiout.analyze(path, rate_hz=250)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade Cardiout"),
        ({"recording": None}, "another recording"),
        ({"edits": {}}, "no list"),
        ({"edits": [7]}, "edit 1, as its type is none of"),
        ({"edits": [{"type": "remove_beat"}]}, "lacks time_s"),
        ({"edits": [{"type": "remove_beat", "time_s": "3"}]}, "time_s cannot be '3'"),
        ({"edits": [{"type": "remove_beat", "time_s": float("nan")}]}, "time_s cannot be nan"),
        ({"edits": [{"type": "remove_beat", "time_s": 3, "at": 1}]}, "'at' means nothing"),
        ({"edits": [{"type": "add_beat", "time_s": 3, "point": "t"}]}, "point cannot be 't'"),
        ({"edits": [{"type": "leave_out_span", "start_s": 3, "end_s": 1}]}, "start before"),
        ({"edits": [{"type": "phases", "phases": [{"name": "a", "start_s": 1}]}]}, "lacks end_s"),
        ({"edits": [{"type": "reference_co", "co_l_min": 5000}]}, "5000"),
    ],
)
def test_a_damaged_file_gets_one_clear_error(cor, change, message):
    save(cor)
    path = cor.with_name("run.cor.edits.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        cardiout.analyze(cor)


def test_version_1_opens_whole(tmp_path):
    for sample in SAMPLES.glob("edited-v1.*"):
        shutil.copy(sample, tmp_path)
    analysis = cardiout.analyze(tmp_path / "edited-v1.csv")
    summary, beats = analysis.summary, analysis.beats
    assert len(summary["edits"]["applied"]) == 14
    assert "edited beats" not in " ".join(summary["warnings"])
    assert summary["markers"] == [{"time_s": 9, "text": "Füße hoch"}]
    assert [row["phase"] for row in analysis.phases] == ["rest", "up"]
    assert [entry["type"] for entry in summary["entries"]] == [
        "reference_co",
        "blood_pressure",
        "cvp",
    ]
    assert summary["person"]["age"] == 34
    assert summary["faults"][LEFT_OUT] == 2
    assert {7.445, 11.067} <= set(beats["r_s"].round(3))  # moved, and added
