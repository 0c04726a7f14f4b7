"""Plain text reads the same however it was saved, or is refused with its line and the cause."""

import gzip
import os
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.io.catalogue.samples import BODY, CSV, HEADER, ROWS, assert_is_the_sample, read, refusal, saved

SEMICOLONS = CSV.replace(",", ";")
SPACES = CSV.replace(",", " ")
TABS = CSV.replace(",", "\t")
EUROPEAN = SEMICOLONS.replace(".", ",")


def each_cell(change, text=CSV, separator=","):
    return "".join(separator.join(map(change, line.split(separator))) + "\n" for line in text.splitlines())


def below_header(line, text=CSV):
    return text.replace("\n", f"\n{line}\n", 1)


FORMS = {
    "plain": CSV,
    "byte-order mark": re.sub("(?m)^[^,]*,", "", CSV).encode("utf-8-sig"),
    "UTF-16 with tabs": TABS.encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "Windows code page": below_header(",Msun,pc,,°,°").replace("A1", "Aé").replace("-90", "–90").encode("cp1252"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "gzip": gzip.compress(CSV.encode()),
    "semicolons": SEMICOLONS,
    "semicolons with decimal commas": EUROPEAN,
    "tabs with decimal commas": TABS.replace(".", ","),
    "spaces with decimal commas": SPACES.replace(".", ","),
    "quoted decimal commas": each_cell(lambda cell: f'"{cell}"', EUROPEAN, ";").replace(";", ","),
    "Excel's separator line": "sep=;\n" + SEMICOLONS,
    "doubled tabs": TABS.replace("\t", "\t\t").replace("1250.5\t", "1250.5"),
    "bars": "| "
    + HEADER.replace(",", " | ")
    + " |\n|---|:-:|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in ROWS),
    "title": "Table 2: Orbits of 4 stars, 1992-2016\n\n" + CSV,
    "title in angle brackets": "<orbits>\n" + CSV,
    "title that lists the columns": "Columns, a, m, e, Omega, i\n" + CSV,
    "comments": "# Epoch: 2017\n% a e i Omega are osculating\n" + below_header("# as fitted") + "# the end\n",
    "comment with an open quote": below_header('# within 1" of the centre, "roughly'),
    "header behind #": "# " + CSV,
    "header behind # below a title": "# Orbits\n#" + SPACES,
    "header behind # and a tab": "#\t" + TABS,
    "# above a column": CSV.replace("name", "#"),
    "header behind # with a label": "# columns: " + SPACES,
    "header separated otherwise": f"# {HEADER}\n" + BODY.replace(",", " "),
    "numbered header": "# 1:name 2:m 3:a 4:e 5:i 6:Omega\n" + BODY.replace(",", " "),
    "row of units": below_header(",Msun,pc,,deg,deg"),
    "row of units in brackets": below_header("- [Msun] [pc] [1] [deg] [deg]", SPACES),
    "row of dashes for units": below_header(",-,-,-,-,-"),
    "row of units behind #": "#" + below_header("# - Msun pc - deg deg", SPACES),
    "units in the header": "name,m/Msun,a [pc],e,i (deg),Omega_deg\n" + BODY,
    "units in a header of spaces": "name m (solar masses) a[pc] e i (deg) Omega [deg]\n" + BODY.replace(",", " "),
    "VizieR": "#RESOURCE=x\n#Column\ta\t(F6.4)\taxis\n#Column\te\t(F6.4)\tecc\n\n"
    + below_header(" \tMsun\tarcsec\t \tdeg\tdeg\n----\t---\t---\t---\t---\t---", TABS),
    "blank rows": "\n\n" + CSV.replace("\n", "\n\n  \n,,,,,\n"),
    "padding": each_cell(lambda cell: f"  {cell}\u00a0 "),
    "separator after each row": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "index column": "," + HEADER + "\n" + "".join(f"{k},{row}\n" for k, row in enumerate(ROWS)),
    "quotes": each_cell(lambda cell: f'"{cell}"').replace("A1", "A, the first"),
    "name over two lines": CSV.replace("A1", '"A\n1"'),
    "quoted name among spaces": SPACES.replace("A1", '"IRS 16"'),
    "remark after a row": SPACES.replace("258.84", "258.84  # uncertain"),
    "Unicode minus": CSV.replace("-", "−").replace("0.001", "1e−3"),
    "Fortran's exponent": CSV.replace("0.001", "1.0D-3").replace("12.5", "0.125d+02").replace(",5,", ",+5.,"),
    "another letter case": "Name,MASS,A,E,Inc,Node\n" + BODY,
    "LaTeX names": "name,$m$,$a$,$e$,$i$,$\\Omega$\n" + BODY,
    "long names": "name,mass,Semi-major axis,eccentricity,inclination,ascending_node\n" + BODY,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_catalogue_reads_the_same_however_it_was_saved(tmp_path, form):
    catalogue, warned = read(saved(tmp_path, FORMS[form]))
    assert_is_the_sample(catalogue)
    assert (catalogue.mass_unit, catalogue.length_unit, warned) == (2.5, 0.25, "")


AMBIGUOUS = {
    "short row": (CSV.replace(",0.39", ""), "line 4 has 5 cells, but line 2 has 6"),
    "short first row": (CSV.replace(",0.556", ""), "line 2 has 5 cells, but the header, line 1, has 6"),
    "gap among spaces": (SPACES.replace("0.39", "    "), "line 4 has 5 cells"),
    "name with a space": (SPACES.replace("A3", "A 3"), "line 4 has 7 cells"),
    "bare thousands comma": (CSV.replace("1250.5", "1,250.5"), "line 3 has 7 cells.*thousands"),
    "thousands comma before an empty last cell": (
        CSV.replace("\n", ",\n").replace("Omega,", "Omega,note").replace("1250.5", "1,250.5"),
        "line 3 has 8 cells",
    ),
    "thousands comma in the first row": (
        CSV.replace("\n", ",\n").replace("Omega,", "Omega,note").replace("12.5", "1,012.5"),
        "line 2 has 8 cells",
    ),
    "bare decimal commas": (CSV.replace(".", ","), "line 2 has 9 cells.*decimal comma"),
    "quoted thousands comma": (CSV.replace("1250.5", '"1,250.5"'), "line 3, column a.*thousands separator"),
    "thousands point": (EUROPEAN.replace("1250,5", "1.250,5"), "line 3, column a.*thousands separator"),
    "thousands space": (EUROPEAN.replace("1250,5", "1 250,5"), "line 3, column a.*thousands separator"),
    "point among decimal commas": (EUROPEAN.replace("1250,5", "1.250"), r"comma, but '1.250' \(line 3"),
    "comma among decimal points": (SEMICOLONS.replace("1250.5", "1,250"), r"'1,250' \(line 3.*has a point"),
    "comma that could be either": ("a;e;i;Omega\n1,250;0;30;40\n2;0;50;60\n", "line 2.*no other number tells"),
    "word before a number": (CSV.replace("0.39", "about 0.39"), "line 4, column e.*not a number"),
    "word in a first row of digits": ("m,a,e,i,Omega\nheavy,2,0,3,4\n1,2,0,5,6\n", "line 2, column m.*not a number"),
    "upper limit": (CSV.replace("0.39", "<0.39"), "line 4, column e.*not a number"),
    "exponent that value and uncertainty may share": (
        CSV.replace("0.39", "3.9±0.2e-1"),
        "line 4, column e.*not a number",
    ),
    "range": (CSV.replace("1250.5", "12-15"), "line 3, column a.*not a number"),
    "underscore": (CSV.replace("1250.5", "1250_5"), "line 3, column a.*not a number"),
    "footnote": (CSV + "Values are preliminary\n", "line 6 has 1 cell,"),
    "row of totals": (CSV + "Mean,11,313,0.45,60,87\n", "line 6 sums up"),
    "ditto marks": (CSV.replace("\n", ',"\n').replace('Omega,"', "Omega,type"), "line 2 opens a quote"),
    "second header": (CSV + CSV, "line 6, column m.*not a number"),
    "second header behind #": (f"#{CSV}#name,a,m,e,i,Omega\n{BODY}", "line 6 is a second header"),
    "two headers behind #": (f"# name a m e i Omega\n# {SPACES}", "lines 1 and 2 could each be the header"),
    "row above the header": (f"{ROWS[0]}\n{CSV}", "line 1 holds numbers but stands above the header"),
    "too few units": (below_header("Msun pc rad rad", SPACES), "line 2 holds units, but not one for each"),
    "logarithm or bracket": (below_header("\t[Msun]\tpc\t\tdeg\tdeg", TABS), 'unit of "m" is .Msun..*logarithm'),
    "no header": (BODY, "no line names the columns"),
    "no rows": (HEADER, "no rows below the header"),
    "empty": ("\n", "file is empty"),
    "binary": (bytes(range(256)) * 4, "binary file"),
    "spreadsheet": (b"PK\x03\x04\x14\0", "spreadsheet.*Save the table as CSV"),
    "web page": ("<!DOCTYPE html>\n<html>", "HTML"),
    "unfinished gzip": (gzip.compress(CSV.encode())[:-20], "unfinished gzip"),
    "endless line": (CSV + "1," * 60_000, "line 6 is beyond the limit of 100,000 characters"),
}


@pytest.mark.parametrize("form", AMBIGUOUS)
def test_what_could_be_misread_is_refused_with_its_line_and_cause(tmp_path, form):
    content, cause = AMBIGUOUS[form]
    path = saved(tmp_path, content)
    message = refusal(path)
    assert message.startswith(f"{path}: ")
    assert re.search(cause, message)


def test_units_that_skip_columns_go_to_the_names_above_them(tmp_path):
    text = "a     e     i      Omega\npc          rad    rad\n1     0.1   1.5    0\n2     0.2   0      0\n"
    catalogue, _ = read(saved(tmp_path, text))
    assert catalogue.units == {"a": "pc", "e": "", "i": "rad", "node": "rad"}
    assert catalogue.stars.direction[0, 2] == pytest.approx(np.cos(1.5))


def test_a_row_behind_a_comment_mark_is_left_out_and_named(tmp_path):
    catalogue, warned = read(saved(tmp_path, CSV.replace("A1", "#A1")))
    assert_is_the_sample(catalogue, rows=(1, 2, 3))
    assert "comment mark are left out: line 2." in warned


def test_a_first_row_of_gaps_is_not_lost_among_the_units(tmp_path):
    catalogue, warned = read(saved(tmp_path, below_header("A0,nan,nan,nan,nan,nan")))
    assert_is_the_sample(catalogue)
    assert "line 2 (A0)" in warned


def test_line_numbers_and_the_decimal_mark_carry_across_batches(tmp_path):
    rows = "1;0,5;30;40\n" * 30_000
    assert "'1.250' (line 30002, column a)" in refusal(saved(tmp_path, f"a;e;i;Omega\n{rows}1.250;0;30;40\n"))


def test_a_file_of_more_stars_than_the_limit_is_refused_from_its_size(tmp_path):
    path = saved(tmp_path, "a,e,i,Omega\n" + "1,0.5,30,40\n" * 50_000)
    os.truncate(path, 2 * 10**9)
    assert "limit of 100,000,000 stars" in refusal(path)


@settings(max_examples=60)
@given(
    separator=st.sampled_from([",", ";", "\t", " ", "|"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    top=st.sampled_from(["", "# ", "Orbits, 2017\n\n", "# a; b\n#"]),
    order=st.permutations(range(6)),
    european=st.booleans(),
    rows=st.lists(
        st.tuples(*[st.floats(1e-3, 90)] * 2, st.floats(0, 0.99), *[st.floats(-1e3, -1e-3)] * 3), min_size=1, max_size=5
    ),
)
def test_any_mixture_of_forms_gives_back_the_same_bits(
    tmp_path_factory, separator, encoding, line_end, top, order, european, rows
):
    rows = np.array([(1, 1, 0.5, 0, 0, 1), *rows], float)
    mark = "," if european and separator != "," else "."
    lines = [np.take(["m", "a", "e", "lx", "ly", "lz"], order)]
    lines += [[repr(value).replace(".", mark).replace("-", "−") for value in row] for row in rows[:, order].tolist()]
    text = top + "".join(separator.join(line) + "\n" for line in lines)
    path = saved(tmp_path_factory.getbasetemp(), text.replace("\n", line_end).encode(encoding))
    stars = read(path, mass_unit=1, length_unit=1)[0].stars
    np.testing.assert_array_equal([stars.m, stars.a, stars.e], rows[:, :3].T)
    np.testing.assert_allclose(stars.direction, rows[:, 3:] / np.linalg.norm(rows[:, 3:], axis=1)[:, None])
