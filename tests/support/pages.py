"""The code on the pages of the manual. Run this file to redraw docs/img/ from it."""

import os
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    page.name: "\n".join(blocks)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))
}

if __name__ == "__main__":
    import matplotlib

    matplotlib.use("Agg")
    matplotlib.rcParams.update({"figure.constrained_layout.use": True, "savefig.dpi": 80})
    os.chdir(ROOT / "docs/img")
    for code in PAGES.values():
        if "savefig" in code:
            exec(code, {})
