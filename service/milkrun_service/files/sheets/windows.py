"""A time window in one cell, as people write it."""

import re

from milkrun_service.files.sheets.times import DATED, half_day_minutes, is_clock
from milkrun_service.files.sheets.words import key, keys, listed

_BEFORE, _AFTER = ("|".join(sorted(listed("words", sense), key=len, reverse=True)) for sense in ("before", "after"))
PARTS_OF_DAY = {
    **dict.fromkeys(("morning", "mornings", "am"), ("", "12:00")),
    **dict.fromkeys(("afternoon", "afternoons", "pm"), ("12:00", "")),
}
_UNTIL = re.compile(rf"(?:(?:{_BEFORE})(?![^\W\d])|<=?|≤)[ -]?(.+)")
_FROM = re.compile(rf"(?:(?:{_AFTER})(?![^\W\d])|>=?|≥) ?(.+)|(.+) onwards?")
_SPACED = re.compile(rf" (?:[-–—~]|{_BEFORE}) ")
_BETWEEN_WINDOWS = re.compile(r" ?[,;|&+/\n] ?| (?:and|or) ", re.IGNORECASE)
_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])([:.][0-5]\d(:[0-5]\d)?)?")
_NOON_AM = re.compile(r"(12(?:[:.][0-5]\d)?) ?a\.?m\.?")


def is_any_time(text: str) -> bool:
    return not text.isdigit() and key(text) in keys("cells", "any_time")


def split_window(text: str) -> tuple[str, str] | None:
    """The start and the end, each of which can be read alone and is empty if open. None if this is not one window."""
    text = text.lower().replace("\n", " ")
    if len(text) > 100:
        return None
    if is_any_time(text):
        return "", ""
    if key(text) in PARTS_OF_DAY:
        return PARTS_OF_DAY[key(text)]
    if text.startswith("between "):
        text = text.removeprefix("between ").replace(" and ", " - ")
    if until := _UNTIL.fullmatch(text):
        return "", _closing(until[1])
    if len(ends := _ends(re.sub(rf"^(?:{_AFTER}) ", "", text))) == 2:
        # Whoever writes "9-12 am" means the morning, although 12 am is midnight.
        if _TWELVE_HOUR.fullmatch(ends[0]) and not ends[0].startswith("12") and (noon := _NOON_AM.fullmatch(ends[1])):
            ends[1] = f"{noon[1]} pm"
        start, end = _share_half_day(_opening(ends[0]), _opening(ends[1]))
        return start, _closing(end)
    since = _FROM.fullmatch(text)
    return (_opening(since[1] or since[2]), "") if since else None


def split_windows(text: str) -> list[str]:
    """Each window of "8-12, 14-18". Any other text stays in one piece."""
    parts = [part.strip() for part in _BETWEEN_WINDOWS.split(text)] if len(text) < 400 else []
    return parts if parts[1:] and all(re.search(r"\d", part) and is_window(part) for part in parts) else [text]


def is_window(text: str) -> bool:
    ends = split_window(text)
    return ends is not None and all(is_clock(end) or re.fullmatch(r"(\d{1,4}([.,]\d\d)?)?", end) for end in ends)


def _ends(text: str) -> list[str]:
    if len(spaced := _SPACED.split(text)) > 1:
        return spaced
    dated = DATED.fullmatch(text)
    if dated and "/" in dated[2]:  # an ISO 8601 interval
        return text.split("/")
    ends = re.split(r" ?[-–—~] ?", dated[2] if dated else text)
    return [f"{dated[1]} {end}" for end in ends] if dated else ends


def _opening(text: str) -> str:
    return {"noon": "12pm", "midday": "12pm", "midnight": "12am"}.get(text, text).removesuffix(" uhr")


def _closing(text: str) -> str:
    """A window that ends at midnight ends with the day."""
    text = _opening(text)
    return "24:00" if half_day_minutes(text) == 0 else text


def _share_half_day(start: str, end: str) -> tuple[str, str]:
    """In "1-3 pm" and "11-1 pm" one AM or PM serves both times, and the window is the shortest that it allows."""
    opens, closes = half_day_minutes(start), half_day_minutes(end)
    if closes is not None and _TWELVE_HOUR.fullmatch(start):
        return f"{start} {'pm' if (half_day_minutes(f'{start} pm') or 0) <= (closes or 1440) else 'am'}", end
    if opens is not None and _TWELVE_HOUR.fullmatch(end):
        return start, f"{end} {'am' if (half_day_minutes(f'{end} am') or 0) > opens else 'pm'}"
    return start, end
