from pathlib import Path

import pytest

from morrey.app.errors import InputError
from morrey.app.studies.registry import load


def loaded(line):
    Path("e.yaml").write_bytes(b"density: double-well\n" + line + b"\n")
    return load("e.yaml")


@pytest.mark.parametrize(
    "name",
    [
        "Двойная яма".encode("cp1251"),
        "'run #2 Яма'".encode("cp1251"),
        "双势阱".encode("gbk"),
        "二重井戸".encode("cp932"),
        "이중 우물".encode("cp949"),
        "café".encode() + b"\xff",
        "Šverák ".encode() + b"\xe9",
        b"well\x81",
    ],
)
def test_a_name_that_cannot_be_western_is_refused(name):
    with pytest.raises(InputError, match=r"e\.yaml:2: .*save the file as UTF-8"):
        loaded(b"name: " + name)


@pytest.mark.parametrize("name", ["Šverák’s café", "Größe", "tração", "2×2 – ½", "à", "þýðing"])
def test_windows_1252_is_read_and_said_to_be_a_guess(name):
    experiment = loaded(f"name:\u00a0“{name}”".encode("cp1252"))
    assert experiment.cases[0].name == name
    (warning,) = experiment.notes
    assert warning.startswith("e.yaml:2: warning")
    assert name in warning


@pytest.mark.parametrize("name", ["Я".encode("cp1251"), "井".encode("gbk"), b"well\xff"])
def test_a_name_too_short_to_judge_gets_the_warning(name):
    assert "save the file as UTF-8" in loaded(b"name: " + name).notes[0]


@pytest.mark.parametrize(
    "comment",
    [
        "яма".encode("cp1251"),
        "二重井戸".encode("cp932"),
        "井戸".encode("iso2022_jp"),
        b"\xc2\x85seed: 1",
        bytes(range(14, 256)),
    ],
)
def test_bytes_in_a_comment_never_matter(comment):
    experiment = loaded(b"#" + comment + "\nname: café # ".encode() + comment)
    assert experiment.notes == ()
    assert experiment.filled == loaded("name: café".encode()).filled


@pytest.mark.parametrize("name", ["می\u200cخواهم", "क्\u200dष", "👩\u200d🔬"])
def test_joiners_stay_in_a_name(name):
    assert loaded(f"name: {name}".encode()).cases[0].name == name
