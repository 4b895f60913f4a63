"""Numbers and users' text as they are shown to people."""

from __future__ import annotations

DASH = "-"


def figure(value: float | None, digits: int = 0) -> str:
    return DASH if value is None else f"{value:.{digits}f}"


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def moment(seconds: float) -> str:
    """To the millisecond, as in `1:05.250`."""
    whole, milliseconds = divmod(round(1000 * seconds), 1000)
    return f"{clock(whole)}.{milliseconds:03}"


def span(seconds: float) -> str:
    """A rough age, such as `40 s` or `3 h`."""
    for unit_s, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.0f} {unit}"
    return f"{seconds:.0f} s"


def calibration(age_s: float | None) -> str:
    return "no reference" if age_s is None else f"reference {span(max(age_s, 0))} old"


def level_change(cause: str, percent: float) -> str:
    return f"{cause} moved the level by {percent:+.0f}%. That is no change in the person."


def contribution(weight: float | None, trend_weight: float | None, *notes: str | None) -> str:
    """What a method gave to the fused CO, or what it needs."""
    shares = ((weight, "weight"), (trend_weight, "trend"))
    parts = [f"{label} {100 * share:.0f}%" for share, label in shares if share]
    return ", ".join([*parts, *filter(None, notes)])


def storable(text: str) -> str:
    """JSON can hold half a character, and UTF-8 cannot."""
    return text.encode(errors="replace").decode()


def printable(text: str) -> str:
    """Control characters in a marker or a file's name must not drive the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
