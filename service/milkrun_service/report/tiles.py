"""The address of a base map's tiles."""

import re

_TEMPLATE = re.compile(r"(https?://[a-z0-9.-]+(?::\d{1,5})?)/[^\s{}]*(?:\{[zxy]\}[^\s{}]*){3}", re.IGNORECASE)


def tile_origin(template: str) -> str:
    """The one server that the page may then load images from."""
    found = _TEMPLATE.fullmatch(template)
    if not found or not all(part in template for part in ("{z}", "{x}", "{y}")):
        raise ValueError("expected an address such as https://tiles.example.org/{z}/{x}/{y}.png")
    return found[1]
