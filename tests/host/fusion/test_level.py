"""Learning the level is never shown as a change."""

import pytest
from pytest import approx

from cardiout.base.entries import BloodPressure, ReferenceCo
from cardiout.base.person import Person
from cardiout.fusion.resistance import STALE
from tests.host.fusion.made import PERSON, Run

EXERCISE = {"hr_bpm": 120.0, "pat_ms": 170.0, "ipa": 0.3, "pulse_lvet_ms": 270.0}
NEWS = {
    "a reference CO": ReferenceCo(9, 50),
    "a blood pressure": BloodPressure.of(170, 70, 50),
    "the person's details": Person(65, "F", 175, 110),
}


@pytest.mark.parametrize("cause", NEWS)
def test_news_moves_the_level_with_a_mark_and_leaves_every_change_alone(cause):
    told, untold = Run(PERSON), Run(PERSON)
    for run in (told, untold):
        run.feed(50)
    told.tracker.tell(NEWS[cause])
    for run in (told, untold):
        run.feed(30)
        run.feed(40, **EXERCISE)
    assert [e.level_moved_by for e in told.estimates if e.level_moved_by] == [cause]
    assert told.estimates[-1].level_l_min != approx(untold.estimates[-1].level_l_min, rel=0.02)
    first, second = (run.estimates[-1] for run in (told, untold))
    assert first.change.log == approx(second.change.log)
    assert first.co_l_min / first.level_l_min == approx(second.co_l_min / second.level_l_min)


def test_the_level_stays_put_while_the_person_changes():
    run = Run(PERSON)
    level = run.feed(30).level_l_min
    run.feed(60, **EXERCISE)
    run.feed(400)
    assert {estimate.level_l_min for estimate in run.estimates[40:]} == {level}
    assert run.estimates[-1].co_l_min == approx(level)


def test_a_signal_that_comes_late_shows_no_change_and_then_counts():
    run = Run(ReferenceCo(5))
    run.feed(30)
    assert run.feed(30, lvet_ms=240.0, pep_ms=130.0).co_l_min == approx(5, rel=0.01)
    assert run.feed(30, lvet_ms=215.0, pep_ms=145.0).co_l_min < 4.9  # against an unmoved PPG


def test_a_pressure_goes_stale_with_age_or_with_the_heart_rate():
    run = Run(ReferenceCo(5), BloodPressure.of(120, 80))
    assert STALE not in run.feed(60).svr_note
    assert STALE in run.feed(30, **EXERCISE).svr_note
    assert STALE not in run.feed(30).svr_note
    assert STALE in run.feed(300).svr_note
    run.tracker.tell(BloodPressure.of(120, 80, run.time_s))
    assert STALE not in run.feed(5).svr_note


def test_a_child_gets_a_warning():
    run = Run(Person(9, "F", 135, 30))
    run.feed(10)
    assert "adults" in run.tracker.warnings()[0]


def test_an_unusual_reference_sets_the_level_and_widens_the_interval():
    usual = Run(PERSON).feed(40).co_l_min
    margins = []
    for co_l_min in (usual, 2.5 * usual):
        run = Run(PERSON)
        run.tracker.tell(ReferenceCo(co_l_min, 10))
        estimate = run.feed(40)
        assert estimate.co_l_min == approx(co_l_min, rel=0.01)
        margins.append(estimate.co_high / estimate.co_l_min)
    assert margins[1] > 1.05 * margins[0]
