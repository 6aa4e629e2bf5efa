"""Public data sets, which are not part of the project."""

import os
from pathlib import Path

import pytest

CONFIG = Path(__file__).parents[2] / "config"


def public_data(relative):
    """The path of a file under RTUE_DATA. Skips the test when that folder is not given."""
    root = os.environ.get("RTUE_DATA")
    if not root:
        pytest.skip("set RTUE_DATA to the folder of public networks and feeds")
    return Path(root) / relative
