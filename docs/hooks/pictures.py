"""Draw each guide's picture by running its opening lines: python docs/hooks/pictures.py [NAME ...]"""

import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[1]


def draw(guide: Path) -> None:
    opening = re.findall(r"```python\n(.*?)```", guide.read_text(encoding="utf-8"), flags=re.DOTALL)[0]
    exec(opening, {})
    plt.savefig(DOCS / "images" / "guides" / f"{guide.stem}.png", dpi=110)
    plt.close("all")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for name in sys.argv[1:] or sorted(path.stem for path in (DOCS / "guides").glob("*.md")):
        draw(DOCS / "guides" / f"{name}.md")
