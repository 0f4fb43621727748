"""Headers and cells as words, and what each word can mean. The words themselves are in languages/."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from importlib import resources
from typing import Any, NamedTuple

BLANKS = ("", "-", "–", "—", "n/a", "na", "none", "null")
CURRENCIES = ("tl", "try", "eur", "usd", "gbp")
_FILES = sorted((resources.files(__package__) / "languages").iterdir(), key=lambda f: (f.name != "en.toml", f.name))
_LANGUAGES = [tomllib.loads(file.read_text("utf-8")) for file in _FILES if file.name.endswith(".toml")]
_UNIT_SENSES = {**dict.fromkeys(("min", "h", "s"), "minutes"), **dict.fromkeys(("km", "mi", "m"), "km")}

Senses = frozenset[str]


class Word(NamedTuple):
    text: str
    senses: Senses  # none if it is unknown


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without accents, so that "SERVİCE_Time" and "service time" agree."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])).casefold().replace("ı", "i")
    letters = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+|%", letters))


def key(text: str) -> str:
    return "".join(words(text))


def _entries(text: str) -> list[str]:
    return [" ".join(entry.split()) for entry in text.split(",") if entry.strip()]


def listed(table: str, name: str) -> list[str]:
    """What the languages list under a name, English first."""
    return [entry for language in _LANGUAGES for entry in _entries(language.get(table, {}).get(name, ""))]


@cache
def keys(table: str, name: str) -> frozenset[str]:
    return frozenset(map(key, listed(table, name)))


YES_OR_NO = dict.fromkeys(keys("cells", "yes"), True) | dict.fromkeys(keys("cells", "no"), False)


@lru_cache(maxsize=4096)
def translations(text: str) -> list[list[Word]]:
    """The text in each language that knows most of it. Words of two languages are never mixed: "van" is Dutch too."""
    found = [list(_translate(words(text), dictionary)) for dictionary in _dictionaries()]
    unknown = [sum(not word.senses for word in each) for each in found]
    return [each for each, count in zip(found, unknown, strict=True) if count == min(unknown)]


def senses(text: str) -> Senses:
    """All that its words can mean, with "?" if one is unknown."""
    return frozenset(sense for each in translations(text) for word in each for sense in word.senses or "?")


@cache
def _dictionaries() -> list[dict[str, Senses]]:
    """Units belong to every language."""
    shared = [(name, "money") for name in CURRENCIES]
    shared += [(name, "things") for names in listed("units", "things") for name in words(names)]
    for unit in _LANGUAGES[0]["units"].keys() - {"things"}:
        shared += [(name, _UNIT_SENSES.get(unit, "measure")) for name in keys("units", unit)]
    return [_dictionary(language, shared) for language in _LANGUAGES]


def _dictionary(language: Mapping[str, Any], shared: list[tuple[str, str]]) -> dict[str, Senses]:
    own = [(key(entry), sense) for sense, text in language["words"].items() for entry in _entries(text)]
    endings = _entries(language.get("endings", ""))
    inflected = [(word + ending, sense) for word, sense in own if len(word) > 2 for ending in endings]
    layers: list[dict[str, Senses]] = [{}, {}]
    for layer, pairs in zip(layers, (inflected, own + shared), strict=True):
        for word, sense in pairs:
            layer[word] = layer.get(word, frozenset()) | {sense}
    return layers[0] | layers[1]


def _translate(parts: tuple[str, ...], dictionary: dict[str, Senses]) -> Iterator[Word]:
    """The longest phrase wins. Between other words, "to" and the like only join them."""
    at = 0
    while at < len(parts):
        end = next((end for end in range(at + 4, at + 1, -1) if "".join(parts[at:end]) in dictionary), at + 1)
        text = "".join(parts[at:end])
        found = dictionary.get(text, frozenset(["digits"] * text.isdigit()))
        if "filler" in found and at > 0 and end < len(parts):
            found = frozenset(["filler"])
        elif "number" in found and end >= len(parts):  # "No. pallets" counts them, and "Pallet no" names one
            found -= {"count"}
        yield from (not found and _compound(text[:40], dictionary)) or [Word(text, found)]
        at = end


def _compound(text: str, dictionary: dict[str, Senses]) -> list[Word]:
    """Such as Lieferzeitfenster. Empty unless every part is known."""
    if text in dictionary and (len(text) > 2 or text == "nr"):
        return [Word(text, dictionary[text])]
    for cut in range(len(text) - 2, 2, -1):
        if "filler" not in dictionary.get(text[:cut], ["filler"]) and (rest := _compound(text[cut:], dictionary)):
            return [Word(text[:cut], dictionary[text[:cut]]), *rest]
    return []
