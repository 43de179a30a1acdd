"""The demands file, as people and spreadsheets save it."""

import pytest

from router_lab import InputError
from router_lab.topology import load_plan
from router_lab.whatif.demands import demands_of, read_demands
from tests.unit.whatif.networks import SQUARE

PLAIN = "from,to,mbps\nZürich,010,1250.5\n010,no,3\n"
SAME = {
    "plain": PLAIN,
    "mark and CRLF": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": "from;to;mbps\nZürich;010;1.250,5\n010;no;3,0\n",
    "quoted decimal comma": 'from,to,mbps\nZürich,010,"1250,5"\n010,no,3\n',
    "thousands": 'from,to,mbps\nZürich,010,"1,250.50"\n010,no,3.000\n',
    "spaced thousands": "from;to;mbps\nZürich;010;1\u202f250,5\n010;no;3\n",
    "title and blank rows": "Traffic, May,,\n\nfrom,to,mbps\n,,\nZürich,010,1250.5\n\n010,no,3\n,,",
    "separator hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "letter case": PLAIN.upper(),
    "decomposed letters": PLAIN.replace("ü", "u\u0308"),
    "other columns": "Note,Mbit/s,Target,Source\nx,1250.5 Mbps,010,Zürich\n,3e0,no,010\n",
    "repeated rows and comments": "from,to,mbps\nZürich,010,1250\n# more\nZürich,010,.5\n010,no,3\nno,no,0\n",
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demands")
    (folder / "net.yml").write_text("{nodes: [Zürich, 010, no], links: [[Zürich, 010, no]]}")
    plan = load_plan(folder / "net.yml")

    def read(content, name="d.csv"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_demands(folder / name, plan)

    return read


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_same_demands(read, form):
    assert read(SAME[form]).mbps == {("Zürich", "010"): 1250.5, ("010", "no"): 3}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"Title\n\n{PLAIN}Zurich,no,1", ':6: the topology has no node "Zurich". Did you mean "Zürich"?'),
        ("from;to;mbps\nno;010;1.250", ':2: mbps: "1.250" may mean 1.25 or 1250'),
        (f"{PLAIN}no,010,1,5", ":4: this row has more cells than the header"),
        (f"{PLAIN}no,010,nan", ':4: mbps: "nan" is not a number'),
        (f"{PLAIN}no,010,1e999", ":4: mbps must be from 0"),
        (f"{PLAIN}no,010,-1", ":4: mbps must be from 0"),
        (f"{PLAIN}no,010,", ':4: "mbps" is empty'),
        (f"{PLAIN}no,no,1", ':4: "no" is both'),
        (f"{PLAIN}Total,,1253.5", "A row that is no demand"),
        (f'{PLAIN}"no,010,1', ":4: a quote is not closed"),
        ("from,to,gbps\nno,010,1", ':1: the header has no column "mbps"'),
        ("from,to,mbps,src\n", 'two columns stand for "from"'),
        ("no,010,1", "has no header"),
        ("from,to,mbps\n", "no demand"),
        ("", "is empty"),
        (PLAIN.encode("cp1252"), ":2: is not UTF-8 text"),
    ],
)
def test_what_cannot_be_read_is_named_with_its_line(read, content, message):
    with pytest.raises(InputError) as raised:
        read(content)
    assert message in str(raised.value)


def test_a_number_that_is_read_by_the_other_rows_gets_a_note(read):
    demands = read("from;to;mbps\nno;010;1.250\n010;no;0,5")
    assert demands.mbps["no", "010"] == 1250
    assert '"1.250" is read as 1250' in demands.notes[0]


def test_a_workbook_is_refused_with_advice(read):
    with pytest.raises(InputError, match="Save its sheet as CSV"):
        read(b"PK\x03\x04", "d.xlsx")


def test_the_option_replaces_the_file_that_the_topology_names(lab_of, tmp_path):
    plan = lab_of(SQUARE, "A,B,1").plan
    (tmp_path / "other.csv").write_text("from,to,mbps\nB,C,2")
    assert demands_of(plan).mbps == {("A", "B"): 1}
    assert demands_of(plan, str(tmp_path / "other.csv")).mbps == {("B", "C"): 2}
    assert demands_of(plan, "none") is None
