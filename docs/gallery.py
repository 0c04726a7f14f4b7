"""Rewrite the results in paper.md, and their images, from a full run: python docs/gallery.py DIR"""

import sys
from pathlib import Path

from PIL import Image

from vrr_analysis.paper.claims_page import RULES, claims_table, tally
from vrr_analysis.paper.figure_list import PAPER_FIGURES
from vrr_analysis.paper.json_record import read_record
from vrr_analysis.report.page import Table

MARKER = "<!-- gallery.py writes everything below this line. -->\n"
WIDTH = 480


def update(run: Path, docs: Path) -> None:
    record = read_record(run)
    if record is None or record.quick or record.figures.keys() != PAPER_FIGURES.keys():
        sys.exit(f"{run} does not hold a full run of all figures. Make one: vrr-hpc reproduce --out DIR")
    (docs / "images").mkdir(exist_ok=True)
    for name in record.figures:
        shrink(run / f"{name}.png", docs / "images" / f"paper-{name}.png")
    gallery = [
        f"![{name}](images/paper-{name}.png)\n\n**{name}.** {entry.caption}" for name, entry in record.figures.items()
    ]
    parts = [
        *("## Claims", f"From a full run of vrr-hpc {record.version}. {tally(record)}", RULES),
        markdown(claims_table(record)),
        *("## Gallery", *gallery),
    ]
    page = docs / "paper.md"
    manual = page.read_text(encoding="utf-8").partition(MARKER)[0]
    page.write_text(manual + MARKER + "\n" + "\n\n".join(parts) + "\n", encoding="utf-8")


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as image:
        small = image.convert("RGB").resize((WIDTH, image.height * WIDTH // image.width), Image.Resampling.LANCZOS)
    small.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(target, optimize=True)


def markdown(table: Table) -> str:
    rule = ["---"] * len(table.header)
    return "\n".join(f"| {' | '.join(row)} |" for row in (table.header, rule, *table.rows))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    update(Path(sys.argv[1]), Path(__file__).parent)
