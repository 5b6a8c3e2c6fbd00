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


DIALECTS = {
    "a name with a digit first": (TEXT.replace(" C ", " 12V ").replace("Info", "2017_5"), "12V"),
    "a name with other letters": (TEXT.replace(" C ", " Größe-1 "), "Größe-1"),
    "a keyword as a name": (TEXT.replace(" C ", " VERSION "), "VERSION"),
    "no semicolon": (TEXT.replace('" ;', '"') + 'CM_ "x"\nCM_ "y";\n', "2 missing semicolons"),
    "no sender": (TEXT.replace(" IMD", ""), "line 3"),
    "no receiver": (TEXT.replace(" X", ""), "line 4"),
    "receivers between spaces": (TEXT.replace(" X", " X Y"), "line 4"),
    "no range": (TEXT.replace("[0|0] ", ""), "line 4"),
    "a number that starts with its point": (TEXT.replace("(1,0)", "(1,.0)"), "line 4"),
    "a hex identifier": (TEXT.replace("55", "0x37"), "line 3"),
    "a code with decimals": (TEXT.replace("C 1", "C 1.0"), "whole numbers"),
    "a quote in a comment": ('CM_ "a 12" wheel";\n' + TEXT, "line 1"),
    "a line of text": (TEXT.replace("\n\nVAL_", "\n# edited\nVAL_"), "line 5"),
    "an undefined attribute": (TEXT + 'BA_ "Colour" BO_ 55 1;', "Colour"),
    "an attribute of the wrong type": (TEXT + 'BA_DEF_ BO_ "A" INT 0 1;\nBA_ "A" BO_ 55 "no";', ": A."),
    "the type of a deleted signal": (TEXT + "SIG_VALTYPE_ 55 Gone : 1;", "Gone"),
    "a page with no multiplexer": (TEXT.replace(" X\n", ' X\n SG_ D m1 : 0|8@1+ (1,0) [0|0] "" X\n'), ": D."),
    "a signal of no length": (TEXT.replace(" X\n", ' X\n SG_ D : 0|0@1+ (1,0) [0|0] "" X\n'), ": D."),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_repair_has_a_note_and_keeps_the_signal(tmp_path, dialect):
    text, noted = DIALECTS[dialect]
    message, notes = loaded(tmp_path, text)
    (signal,) = message.signals
    assert (message.frame_id, signal.length, signal.unit, signal.choices) == (55, 16, "µF", {1: "a; b"})
    assert message.decode(b"\2\0") == {signal.name: 2} and f" {signal.name} " in text
    assert len(notes) == 1 and noted in notes[0]


def test_what_the_format_allows_needs_no_note(tmp_path):
    header = "NS_ :\n\tCM_\n\tVAL_\n\tSG_MUL_VAL_\n\nBS_:\nBU_: A\n\tB\n// a remark\n"
    rest = (
        'CM_ BO_ 55 "two\nBO_ 56 lines: \\"x\\" C:\\";\nVAL_TABLE_ T 0 "a;"\n 1 "b";\nBO_TX_BU_ 55 : A,B;\n'
    )
    message, notes = loaded(tmp_path, header + TEXT + rest)
    assert message.comment.startswith('two\nBO_ 56 lines: "x"') and notes == []


def test_a_frame_format_that_is_undefined_or_given_by_its_label(tmp_path):
    message, notes = loaded(tmp_path, TEXT + 'BA_ "VFrameFormat" BO_ 55 "J1939PG";')
    assert message.protocol == "j1939" and len(notes) == 2


def test_two_messages_with_one_identifier(tmp_path):
    assert "Later (not Info)" in loaded(tmp_path, TEXT + "BO_ 55 Later: 2 IMD\n")[1][0]


def test_sym_of_version_5(tmp_path):
    text = 'FormatVersion=5.0\nTitle="a"\n{ENUMS}\nenum E(1="on")\n{SEND}\n[Info]\nID=A7h\nDLC=2\n'
    message, notes = loaded(tmp_path, text + "Var=R iso unsigned 0,16 /u:kOhm /e:E\n")
    assert (message.frame_id, message.decode(b"\1\0")) == (0xA7, {"R iso": "on"}) and "5.0" in notes[0]


@pytest.mark.parametrize(("mux", "page", "repairs"), [("0,8 Ah", {"Page": 10}, 0), ("0,0 0", {}, 1)])
def test_sym_multiplexers_that_cantools_refuses(tmp_path, mux, page, repairs):
    text = f'FormatVersion=6.0 // x\nTitle="a"\n{{SEND}}\n[Info]\nID=37h\nLen=2\nMux=Page {mux}\n'
    message, notes = loaded(tmp_path, text + 'Var=R unsigned 8,8 /d:"none"\n')
    assert message.decode(b"\x0a\x07") == {**page, "R": 7} and len(notes) == repairs


@pytest.mark.parametrize(("text", "cause"), [("", "no message"), (TEXT.replace("0|16", "0/16"), "line 4")])
def test_a_bad_file_is_refused_with_its_name(tmp_path, text, cause):
    with pytest.raises(DbcError, match=f"car.dbc: .*{cause}"):
        loaded(tmp_path, text)


def test_our_names_go_before_files_but_a_path_is_a_path(tmp_path):
    assert locate("iso175-j1939", tmp_path).name == "iso175_j1939.dbc"
    assert locate("iso175.dbc", tmp_path) == tmp_path / "iso175.dbc"
    with pytest.raises(DbcError, match="cannot read"):
        load(tmp_path / "iso175.dbc")
