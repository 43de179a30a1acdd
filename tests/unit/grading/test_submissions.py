"""What students really hand in."""

import io
import random
import stat
import tarfile
import zipfile

import pytest

from router_lab.deploy.custom_daemon import pack
from router_lab.errors import InputError
from router_lab.grading.submission import names_of, opened

ROUTERS = ["R1", "Zürich"]
WORK = {"R1.frr.conf": "router ospf", "Zürich.bird.conf": "protocol device {}"}


def zipped(path, files, method=zipfile.ZIP_DEFLATED):
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def with_mode(name, mode):
    entry = zipfile.ZipInfo(name)
    entry.external_attr = mode << 16
    return entry


def inside(folder):
    return {f"{folder}{name}": text for name, text in WORK.items()}


def read(source):
    with opened(str(source), ROUTERS) as submission:
        return {router: (daemon, own.text.strip()) for router, (daemon, own) in submission.configs.items()}


RIGHT = {"R1": ("frr", "router ospf"), "Zürich": ("bird", "protocol device {}")}


@pytest.mark.parametrize(
    "files",
    [
        WORK,
        {"lab 3/": "", **inside("lab 3/")},
        {**inside("lab/"), "__MACOSX/lab/._R1.frr.conf": b"\0\5\26\7", ".DS_Store": b"\0"},
        {"lab\\": "", **inside("lab\\")},
        {"lab/report.pdf": "%PDF", **inside("lab/configs/"), "lab/configs/old/R1.frr.conf": "router rip"},
        inside("./"),
        {
            "r1.FRR.conf": "\ufeffrouter ospf\r\n",
            "Zu\u0308rich.bird.conf": "protocol device {}".encode("utf-16"),
        },
        {**WORK, with_mode(".venv/bin/python", stat.S_IFLNK): "/usr/bin/python3"},
    ],
    ids=["flat", "wrapped", "macos", "windows", "deep", "dot", "spelling", "venv"],
)
def test_a_zip_file_is_read_like_its_folder(tmp_path, files):
    assert read(zipped(tmp_path / "ann.zip", files)) == RIGHT


def test_a_name_in_utf_8_that_is_not_marked_as_such_is_read_right(tmp_path):
    path = zipped(tmp_path / "ann.zip", {name.replace("ü", "??"): text for name, text in WORK.items()})
    path.write_bytes(path.read_bytes().replace(b"Z??rich", "Zürich".encode()))
    assert read(path) == RIGHT


def test_a_course_platform_s_folder_holds_the_zip_file(tmp_path):
    assert read(zipped(tmp_path / "Ann_17_assignsubmission_file/Lab.ZIP", WORK).parent) == RIGHT


def test_files_count_before_a_zip_file_beside_them(tmp_path):
    zipped(tmp_path / "backup.zip", dict.fromkeys(WORK, "old"))
    for name, text in WORK.items():
        (tmp_path / name).write_text(text)
    assert read(tmp_path) == RIGHT


def test_a_zipped_program_keeps_its_modes_and_is_gone_afterwards(tmp_path):
    files = {"p/daemon.yml": "start: ./run", with_mode("p/run", stat.S_IFREG | 0o4777): "\x7fELF"}
    with opened(str(zipped(tmp_path / "ann.zip", files)), ROUTERS) as submission:
        assert stat.S_IMODE((submission.program / "run").stat().st_mode) == 0o755
        with tarfile.open(fileobj=io.BytesIO(pack(submission.program))) as archive:
            assert archive.getmember("program/run").mode == 0o755
    assert not submission.program.parent.exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "ann.zip: holds no file"),
        ({"../R1.frr.conf": "x"}, '"../R1.frr.conf" lies outside'),
        ({"a\\..\\..\\R1.frr.conf": "x"}, "lies outside"),
        ({"/R1.frr.conf": "x"}, "lies outside"),
        ({"C:\\R1.frr.conf": "x"}, "lies outside"),
        ({with_mode("R1.frr.conf", stat.S_IFLNK): "../bob/R1.frr.conf"}, '"R1.frr.conf" is a link'),
        ({"a/b": "1", "a\\b": "2"}, "is there twice"),
        ({"a": "1", "a/b": "2"}, "cannot be unpacked"),
        ({"a" * 300: "1"}, "cannot be unpacked: File name too long"),
        ({"a/" * 2000 + "b": "1"}, "more than 32 folders deep"),
        ({"core": bytes(2**25 + 1)}, "32 MiB"),
        ({f"{number}/{'a/' * 29}b": "" for number in range(170)}, "more than 5,000 files"),
        ({"lab/R1.frr.conf.txt": "x"}, "ann.zip: holds no daemon.yml, .* It holds lab/R1.frr.conf.txt"),
        ({"lab/R1.frr.conf": "x"}, "ann.zip/lab: lacks Zürich.frr.conf. It holds R1.frr.conf"),
        (inside("ann/") | inside("bob/"), "more than one submission, in ann, bob"),
        (dict.fromkeys(WORK, "\n"), "its configuration files are empty"),
        (WORK | {"R1.frr.conf": b"\x7fELF\2\1\1\0\0"}, "ann.zip/R1.frr.conf: is not text"),
        (WORK | {"R1.frr.conf": b"\x89PNG\r\n"}, "ann.zip/R1.frr.conf:1: is not UTF-8 text"),
        ({"daemon.yml": "strat: x"}, "ann.zip/daemon.yml:1: "),
    ],
)
def test_a_bad_zip_file_is_refused_with_its_reason(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read(zipped(tmp_path / "ann.zip", files))


def test_a_zip_file_that_cannot_be_opened_says_why(tmp_path):
    path = zipped(tmp_path / "ann.zip", WORK, zipfile.ZIP_BZIP2)
    with pytest.raises(InputError, match="another method than Deflate"):
        read(path)
    locked = bytearray(zipped(path, WORK).read_bytes())
    locked[locked.index(b"PK\1\2") + 8] |= 1
    for data, message in (
        (locked, "needs a password"),
        (b"", "is empty"),
        (b"Rar!\x1a\7", "is not a zip file"),
    ):
        path.write_bytes(data)
        with pytest.raises(InputError, match=message):
            read(path)
    with path.open("wb") as file:
        file.truncate(2**40)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read(path)


def test_a_damaged_zip_file_is_read_right_or_refused(tmp_path):
    whole, chance, refused = zipped(tmp_path / "ann.zip", inside("lab/")).read_bytes(), random.Random(1), 0
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[chance.randrange(len(whole))] = chance.randrange(256)
        (tmp_path / "ann.zip").write_bytes(damaged)
        try:
            assert read(tmp_path / "ann.zip") == RIGHT
        except InputError:
            refused += 1
    assert 100 < refused < 300


def test_a_zip_file_is_named_like_a_folder():
    assert names_of(["in/ann.zip", "in/bob.ZIP", "in/bob", ".zip"]) == ["ann", "in/bob.ZIP", "in/bob", ".zip"]
