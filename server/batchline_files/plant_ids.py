"""The id that a plant gets from its file's name."""

import re

_LONGEST = 60  # which leaves room for a number


def plant_id_for(stem: str) -> str:
    letters = re.sub("[^a-z0-9]+", "-", stem.lower()).lstrip("-0123456789")
    return letters[:_LONGEST].rstrip("-") or "plant"
