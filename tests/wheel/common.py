"""What the tests of the wheel share."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMPILED = ROOT / "build/release/bin/agipc"
COMMAND = Path(sys.executable).parent / "agipc"
EVERYTHING = ROOT / "tests/fixtures/v3/scene.json"
DATA = Path(os.environ.get("AGIPC_TEST_DATA", "absent")) / "data"
FLOOR = {"point": [0, 0, 0], "normal": [0, 1, 0]}


def block(**keys):
    body = {"name": "block", "shape": {"type": "box", "size": 0.1, "cells": 3}}
    return {"planes": [FLOOR], "bodies": [body | {"translate": [0, 0.0501, 0]}], **keys}
