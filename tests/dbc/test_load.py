import pytest

from dbc.errors import DbcError
from dbc.load import load, locate

TEXT = 'VERSION ""\n\nBO_ 55 Info: 2 IMD\n SG_ C : 0|16@1+ (1,0) [0|0] "µF" X\n\nVAL_ 55 C 1 "a; b" ;\n'


def loaded(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "car.dbc").write_bytes(text.encode(encoding))
    notes = []
    return load(path, notes).messages[0], notes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    message, notes = loaded(tmp_path, TEXT.replace("\n", line_end), encoding)
    assert (message.signals[0].unit, message.signals[0].choices, notes) == ("µF", {1: "a; b"}, [])


def test_value_tables_of_deleted_signals_are_ignored_with_a_note(tmp_path):
    message, notes = loaded(tmp_path, TEXT + 'VAL_ 55 Gone 0 "x; y"\n 1 "z" ;\nVAL_ 56 C 0 "x" ;\n')
    assert message.signals[0].choices == {1: "a; b"}
    assert notes == ["car.dbc: ignored 2 value tables of signals that no message has: Gone, C."]


def test_a_long_identifier_without_its_mark_is_extended(tmp_path):
    message, notes = loaded(tmp_path, TEXT.replace("55", str(0x18FF01F4)))
    assert (message.frame_id, message.is_extended_frame) == (0x18FF01F4, True)
    assert message.signals[0].choices == {1: "a; b"} and "extended" in notes[0]


@pytest.mark.parametrize(("text", "cause"), [("", "no message"), (TEXT.replace("0|16", "0/16"), "line 4")])
def test_a_bad_file_is_refused_with_its_name(tmp_path, text, cause):
    with pytest.raises(DbcError, match=f"car.dbc: .*{cause}"):
        loaded(tmp_path, text)


def test_our_names_go_before_files_but_a_path_is_a_path(tmp_path):
    assert locate("iso175-j1939", tmp_path).name == "iso175_j1939.dbc"
    assert locate("iso175.dbc", tmp_path) == tmp_path / "iso175.dbc"
    with pytest.raises(DbcError, match="cannot read"):
        load(tmp_path / "iso175.dbc")
