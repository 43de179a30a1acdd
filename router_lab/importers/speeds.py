"""The speed that a link's label names, such as "45 Mbps", "2x10GE", "STM-4" or "T1"."""

from __future__ import annotations

import re

MBPS_OF_UNIT = {"k": 0.001, "m": 1, "g": 1000, "t": 1_000_000}
_MBPS_OF_MULTIPLE = {"oc": 51.84, "stm": 155.52}
_MBPS_OF_NAME = {
    r"t-?1|ds-?1": 1.544,
    r"e-?1": 2.048,
    r"e-?3": 34.368,
    r"t-?3|ds-?3": 44.736,
    r"fast ethernet": 100,
    r"gigabit ethernet|gige|gb?e": 1000,
}
_TIMES = r"(?:([0-9]{1,3}) ?[x*] ?)?"
_RATE = re.compile(rf"(?<![\w.,-]){_TIMES}([0-9]{{1,6}}(?:[.,][0-9]{{1,2}})?) ?([kmgt])(?:b|e\b|ig|ega|\b)")
_CARRIER = re.compile(rf"\b{_TIMES}(oc|stm)[- ]?([0-9]{{1,4}})")
_INEXACT = re.compile(r"[<>]|[0-9] ?(-|to) ?[0-9]")


def speed_in(label: str) -> float | None:
    """In Mbit/s. None if the label names no speed, several, or only a range."""
    label = label.lower()
    if _INEXACT.search(label):
        return None
    rates = {
        int(times or 1) * float(number.replace(",", ".")) * MBPS_OF_UNIT[unit]
        for times, number, unit in _RATE.findall(label)
    }
    carriers = {
        round(int(times or 1) * _MBPS_OF_MULTIPLE[family] * int(multiple), 2)
        for times, family, multiple in _CARRIER.findall(label)
    }
    names = {mbps for name, mbps in _MBPS_OF_NAME.items() if re.search(rf"\b({name})\b", label)}
    speeds = rates or carriers or names
    return speeds.pop() if len(speeds) == 1 else None
