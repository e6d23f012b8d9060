"""Pickles that release 0.1.0 wrote, with state version 1. They must never be written again."""

import pickle
from pathlib import Path

VERSION_1 = Path(__file__).with_name("version_1")


def load(name):
    return pickle.loads((VERSION_1 / f"{name}.pickle").read_bytes())
