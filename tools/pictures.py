"""Redraw docs/img/ by running the code on the pages of the manual."""

import os
import re
from pathlib import Path

import matplotlib

DOCS = Path(__file__).resolve().parents[1] / "docs"

matplotlib.use("Agg")
matplotlib.rcParams.update({"figure.constrained_layout.use": True, "savefig.dpi": 80})
os.chdir(DOCS / "img")
for page in DOCS.glob("*.md"):
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))
    if "savefig" in code:
        exec(code, {})
