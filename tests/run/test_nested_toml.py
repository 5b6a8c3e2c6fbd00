import pytest

from lab.config import read_toml

DEEP = {
    "lists": "x = " + "[" * 5000 + "]" * 5000,
    "lists that tomllib still reads": "x = " + "[" * 200 + "]" * 200,
    "inline tables": "x = " + "{a=" * 2000 + "1" + "}" * 2000,
    "a dotted key": "a." * 50_000 + "b = 1",
    "a dotted heading": "[" + "a." * 100 + "b]",
}


@pytest.mark.parametrize("form", DEEP)
@pytest.mark.parametrize("option", ["", "--bench", "--baseline"])
def test_toml_that_is_nested_too_deeply_is_named(imdlab, tmp_path, monkeypatch, form, option):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deep.toml").write_text(DEEP[form])
    given = {"": ["deep.toml", "--bench", "sim"], "--bench": ["nightly", "--bench", "deep.toml"]}
    done = imdlab("run", *given.get(option, ["nightly", "--bench", "sim", "--baseline", "deep.toml"]))
    assert done.code == 2 and "deep.toml: lists or tables are nested too deeply" in done.err


def test_brackets_and_dots_in_a_text_are_no_depth(tmp_path):
    (path := tmp_path / "plan.toml").write_text(f'title = "{"[a." * 500}"\nx = [[[1]]]')
    assert read_toml(path)[1]["x"] == [[[1]]]
