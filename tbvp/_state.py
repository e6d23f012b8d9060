"""The version that pickled results, curves and solutions carry."""

from typing import Any

STATE_VERSION = 1


def check_version(state: dict[str, Any]) -> None:
    """Refuse a state that this release would misread."""
    if state["version"] != STATE_VERSION:
        raise ValueError(
            f"This pickle has state version {state['version']}, but this tbvp reads version "
            f"{STATE_VERSION}. Upgrade tbvp to open it."
        )
