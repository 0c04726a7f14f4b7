"""Tables as archives, papers, spreadsheets and people give them."""

import gzip
import io
import re
import zipfile

import numpy as np
import pytest

from tests.io.catalogue.samples import INPUTS, assert_is_the_reference, read, reference, refusal, saved
from tests.io.catalogue.writers import (
    WRITERS,
    aligned,
    as_json,
    delimited,
    records,
    rows_of,
    text_rows,
    workbook,
    zipped,
)

HEADER, *ROWS = text_rows(reference())
IN_RADIANS = reference() | {name: np.radians(reference()[name]) for name in ("i", "Omega")}
BY_NUMBER = {"m": "2", "a": "3", "e": "4", "i": "5", "node": "6"}


def each_row(template):
    return "".join(template.format(*row) + "\n" for row in ROWS)


PAPER = (
    r"""\documentclass{aa}\begin{document} Some text, 50\% of it. % \begin{tabular}
\begin{tabular}{cc} Date & K \\ 2011 & 14 \end{tabular}
\begin{table*}\caption{Orbits}\begin{tabular}{l r@{\ }c ccc}
\toprule
Star & $M_\star$ & $a$ & $e$ &
  $i$ & \multicolumn{1}{c}{$\Omega$} \\
 & [$M_\odot$] & [pc] & & [$^\circ$] & [deg] \\ \midrule
\multicolumn{6}{c}{Inner disc} \\
"""
    + each_row(
        r"{}\tablefootmark{{a}} & ${}^{{+0.2}}_{{-0.1}}$ & \phn{} & {}(3)"
        + "\n"
        + r" & ${} \pm 1$ & {}$^{{b}}$ \\[2pt] % ok"
    )
    + r"\bottomrule\end{tabular}\end{table*}\end{document}"
)
DELUXE = (
    r"""\begin{deluxetable*}{lccccc}[t]
\tablecaption{Orbits \& masses\label{t}}
\tablehead{
\colhead{Name} & \colhead{Mass} & \colhead{$a$} &
\colhead{$e$} & \colhead{$i$} & \colhead{$\Omega$} \\
\colhead{} & \colhead{($M_{\odot}$)} & \colhead{(\arcsec)} & \colhead{} & \colhead{(deg)} & \colhead{(deg)} \\
(1) & (2) & (3) & (4) & (5) & (6)}
\startdata
\cutinhead{Young stars}
"""
    + each_row(r"{} & ${}\times10^{{0}}$ & {} & {} & {} & {} \\")
    + "\\enddata\n\\tablecomments{None.}\n\\end{deluxetable*}"
)
FORMS = {
    "paper": PAPER,
    "deluxetable with units": DELUXE,
    "HTML with spans": "<table><tr><th rowspan=2>name<th>m<th>a<th rowspan=2>e<th>i<th>&Omega;"
    "<tr><th>Msun<th>pc<th>deg<th>deg"
    + each_row("<tr><td><a>{}</a><td>{}<td>{} &plusmn; 1<td>{}<td>{}<td>{}")
    + "</table>",
    "JSON with units": as_json({"units": {"i": "rad", "Omega": "rad"}, "result": {"stars": records(IN_RADIANS)}}),
    "JSON with a unit on each value": as_json(
        [row | {name: {"value": row[name], "unit": "rad"} for name in ("i", "Omega")} for row in records(IN_RADIANS)]
    ),
    "JSON in a code fence": b"```json\n// Orbits\n" + as_json(records(reference())) + b"\n```\n",
    "JSON by star": as_json({row["name"]: row for row in records(reference())}),
    "JSON with inner objects": as_json([{"m": row.pop("m"), "orbit": row} for row in records(reference())]),
    "SExtractor": "".join(f"#  {k} {name}  Text\n" for k, name in enumerate(HEADER, 1)) + each_row("{} {} {} {} {} {}"),
    "workbook with a margin": workbook(
        {
            "S": [[], [None, *HEADER, "note"], [None, None, "Msun", "pc", None, "rad", "rad"]]
            + [[None, *row] for row in rows_of(IN_RADIANS)]
        }
    ),
    "plus or minus among spaces": "name m a e i Omega\n" + each_row("{} {} {} ± 0.1 {} +/- 0.01 {} {}"),
    "uncertainties of other kinds": "name;m;a;e;i;Omega\n" + each_row("{};{}(12);{}+-0.1;{} +0.1 -0.2;{} (+1, -2);{}"),
    "every name has a space": "name m a e i Omega\n" + each_row("IRS {} {} {} {} {} {}"),
    "names that end in numbers": aligned(reference() | {"name": [f"IRS {k}" if k % 3 else f"S{k}" for k in range(16)]}),
    "remarks on some rows": "name m a e i Omega note\n"
    + each_row("{} {} {} {} {} {} ok").replace("ok", "", 3).replace("ok", "a close binary", 2),
    "blank numbers that are not used": aligned({"K": ["14.2", ""] * 8} | reference() | {"H": ["", "15.0"] * 8}),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_table_gives_the_reference_stars(tmp_path, form):
    assert assert_is_the_reference(saved(tmp_path, FORMS[form])) == ""


def test_a_blank_in_a_used_column_of_an_aligned_table_is_a_gap(tmp_path):
    text = (
        INPUTS / "blank_unused_cell.txt"
    ).read_text() + "T17     1.0             0.1     10.0    20.0    e       13.0\n"
    assert "gap in a: line 18 (T17)" in assert_is_the_reference(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("top", "separator", "columns"),
    [
        ("", ",", reference()),
        ("# Run 7 of the young disc\n", " ", reference()),
        ("0,1,2,3,4,5\n", ",", reference()),
        ("c1;c2;c3;c4;c5;c6\n;;;;rad;rad\n", ";", IN_RADIANS),
    ],
)
def test_columns_are_given_by_number_with_or_without_a_header(tmp_path, top, separator, columns):
    path = saved(tmp_path, top.encode() + delimited(columns, separator).partition(b"\n")[2])
    assert assert_is_the_reference(path, columns=BY_NUMBER) == ""


def test_a_compressed_table_finds_its_readme_by_a_pattern(tmp_path):
    saved(tmp_path, (INPUTS / "ReadMe").read_text().replace("orbits.dat", "other.dat, table?.dat"), "ReadMe")
    assert_is_the_reference(saved(tmp_path, gzip.compress((INPUTS / "orbits.dat").read_bytes()), "table3.dat.gz"))


OTHERS = {name: values[:5] for name, values in reference().items()}
SEVERAL = {
    "Now": workbook({"Old": text_rows(OTHERS), "Now": text_rows(reference())}),
    "X/new": WRITERS["VizieR"](OTHERS) + delimited(reference(), "\t", "\n#Table\tnew:\n#Name: X/new\n"),
    "2": WRITERS["tabular"](OTHERS) + WRITERS["deluxetable"](reference()),
    "/now": as_json({"old": records(OTHERS), "now": records(reference())}),
    "now.csv": zipped({"old.csv": delimited(OTHERS), "now.csv": delimited(reference())}),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_several_tables_of_orbits_need_a_choice(tmp_path, name):
    path = saved(tmp_path, SEVERAL[name])
    assert re.search(f"Choose one with --table: .*, {name}.$", refusal(path))
    assert_is_the_reference(path, table=name)


REFUSED = {
    "formula without a value": (workbook({"S": [HEADER, ["A", 1, "=1+1", 0.1, 10, 20]]}), "row 2, column a.*formula"),
    "limit in LaTeX": (DELUXE.replace("& 0.055", r"& $\lesssim 0.055$"), "line 10, column e.*not a number"),
    "numbered footnote": (DELUXE.replace("0.055", "0.055$^{1}$"), "column e.*not a number"),
    "short row in LaTeX": (DELUXE.replace("& 0.137", ""), "line 11 has 5 cells"),
    "numbers split at the point": (PAPER.replace(r"@{\ }", "@{.}"), "two columns at the point"),
    "limits in the first row": ("a,e,i,Omega\n<1,<0.1,~10,~20\n1,0.1,10,20\n", "line 2, column a.*not a number"),
    "two rows on one line": (delimited(reference(), " ").replace(b"188.38\n", b"188.38 "), "line 2 has 12 cells"),
    "a name too many": (b"t" + aligned(reference()).replace(b"    54.3", b"x   54.3"), "line 2 has 6 cells"),
    "JSON that was cut off": (as_json(records(reference()))[:-9], "not valid JSON"),
    "JSON with a key twice": ('[{"a": 1, "e": 0, "i": 1, "Omega": 2, "a": 3}]', 'key "a" twice'),
    "page that was cut off": (WRITERS["HTML"](reference())[:900], "cut off"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_table_that_cannot_be_read_is_refused_with_its_true_cause(tmp_path, form):
    content, cause = REFUSED[form]
    assert re.search(cause, refusal(saved(tmp_path, content)))


def test_a_formula_s_saved_value_is_read(tmp_path):
    with zipfile.ZipFile(io.BytesIO(workbook({"S": [HEADER, ["A", 1, "=1+1", 0.1, 10, 20]]}))) as archive:
        files = {name: re.sub(rb"<v ?/>|<v></v>", b"<v>2</v>", archive.read(name)) for name in archive.namelist()}
    assert read(saved(tmp_path, zipped(files)))[0].length_unit == 2
