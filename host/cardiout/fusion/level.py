"""A person's level: the CO at their baseline, from references or else from what is usual."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cardiout.fusion.calibration import MAX_AGE_S
from cardiout.fusion.change import Change
from cardiout.fusion.drives import Explanation, explain
from cardiout.fusion.opinions import Opinion, weigh
from cardiout.fusion.parameters import Error, Parameters
from cardiout.fusion.signs import UNEVEN, Signs
from cardiout.methods import Methods
from cardiout.methods.method import Row
from cardiout.methods.ptrr import PAT_RANGE_MS

Z95 = 1.96
ADULT_YEARS = 18.0


class Fix(NamedTuple):
    """A reference CO, and how the signals stood beside it."""

    co_l_min: float
    time_s: float
    change: Change

    @property
    def level(self) -> float:
        return math.log(self.co_l_min) - self.change.log


def drift_variance(parameters: Parameters, age_s: float) -> float:
    """Assumed: it grows as the root of the age, until at expiry it equals that between people."""
    return parameters.body.covariance["stroke"]["stroke"] * math.sqrt(abs(age_s) / MAX_AGE_S)


def usual(parameters: Parameters, person: Row, signs: Signs) -> Explanation | None:
    """Log CO for this body, given how its signs differ from those of a typical adult at rest.

    None without the body's size, or with nothing but the rate to go by.
    """
    body = parameters.body
    years = max(person.get("age", body.age), ADULT_YEARS) - body.age
    apart = {
        name: value - sign.typical - sign.per_year * years
        for name, value in signs.items()
        if (sign := parameters.signs.get(name)) and sign.typical is not None
    }
    if "pulse" in apart or "listed_pulse" in apart:
        apart.pop("pulse_pressure", None)
    if signs.get("arrival", 0.0) > PAT_RANGE_MS[1]:  # a monitor has held the PPG back
        del apart["arrival"]
    if "bsa_m2" not in person or "rate" not in apart or len(apart) == 1:
        return None
    # These say which drives can be at work, and nothing of the level itself.
    apart |= {name: 0.0 for name in (UNEVEN, "mean") if name in signs}
    log, variance, drives = explain(parameters, apart, noisiness=1.0, between=True)
    log += signs["rate"] - apart["rate"] + body.stroke - math.log(1000)
    log += body.per_log_bsa * math.log(person["bsa_m2"]) + body.per_year * years
    log += body.male * (person.get("male", 0.5) - 0.5)
    if "age" not in person:
        variance += (body.per_year * body.age_sd) ** 2
    return Explanation(log, variance, drives)


def surprise(log: float, variance: float, model: Explanation | None) -> float:
    """What to add to the `variance` of a referenced level, once it is held against the usual one.

    The truth most likely lies between the two. The level stays where the user put it, so its
    distance from that point counts as error. On average this adds nothing.
    """
    if model is None:
        return 0.0
    share = variance / (variance + model.variance)
    return (share * (log - model.log)) ** 2 - share * variance


def methods_levels(
    parameters: Parameters, methods: Methods, row: Row, since: float = 0.0
) -> dict[str, tuple[float, Error]]:
    """The log CO of each method that needs no reference, less the change `since` the baseline."""
    found = {}
    for name, reading in methods.read(row).items():
        method, error = methods.each[name], parameters.level_errors.get(name)
        if row.get("held") and method.signals == ("wave",):
            error = None  # none has been measured on a cuff's wave, unless by the user's own refit
        if percent := method.model_error_percent:
            error = Error(percent / 100 / Z95, tuple(parameters.drives))
        if error and reading.co_l_min and reading.logs:
            found[name] = math.log(reading.co_l_min) - since, error
    return found


def unreferenced(
    model: Explanation | None, said: Mapping[str, tuple[float, Error]]
) -> Opinion | None:
    """With no model of the body, the most exact of the methods stands in for it."""
    if model:
        return weigh(model, said)
    if not said:
        return None
    name = min(said, key=lambda name: said[name][1].sd)
    log, error = said[name]
    return Opinion(log, error.sd**2, {name: 1.0})


def shared(levels: Sequence[Opinion]) -> Opinion:
    """One person's level from several rows. Their errors are the person's, and do not cancel."""
    total = sum(1 / level.variance for level in levels)
    weights = [1 / level.variance / total for level in levels]
    shares: dict[str, float] = {}
    for weight, level in zip(weights, levels, strict=True):
        for name, share in level.shares.items():
            shares[name] = shares.get(name, 0.0) + weight * share
    log = sum(weight * level.log for weight, level in zip(weights, levels, strict=True))
    return Opinion(log, min(level.variance for level in levels), shares)
