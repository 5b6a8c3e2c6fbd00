"""Where the PDF's glyphs come from: fonts that pip installed, and the computer's own only for the rest."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

TEXT = "Source Sans Pro"
_SOURCE_SANS = Path(str(files("font_source_sans_pro")), "files")
_DEJAVU = Path(matplotlib.get_data_path(), "fonts", "ttf")
_REGULAR, _BOLD = (_SOURCE_SANS / f"SourceSansPro-{weight}.ttf" for weight in ("Regular", "Semibold"))
_FALLBACKS = (
    _DEJAVU / "DejaVuSans.ttf",  # symbols, Arabic, Hebrew
    Path(str(files("noto_cjk_sans_jp_regular")), "NotoSansCJKjp-Regular.otf"),  # Chinese, Japanese, Korean
)
_UNASSIGNED = 0x0378  # only a font of placeholders has a glyph for it


@cache
def register() -> None:
    """Let matplotlib measure text in the font that it will be set in."""
    font_manager.fontManager.addfont(_REGULAR)


def choose(characters: Iterable[str]) -> tuple[dict[Path, str], set[str]]:
    """The family of each font file that it takes to draw the characters, and those that none has."""
    chosen = {_REGULAR: TEXT, _BOLD: TEXT}
    missing = {own for own in characters if own not in "\n\t" and unicodedata.category(own) != "Cf"}
    missing -= _drawn_by(FT2Font(str(_REGULAR)), missing)
    for path in _candidates():
        if not missing:
            break
        with suppress(OSError, RuntimeError):  # a damaged font
            font = FT2Font(str(path))
            if font.scalable and not font.get_char_index(_UNASSIGNED) and (drawn := _drawn_by(font, missing)):
                chosen[path] = font.family_name
                missing -= drawn
    return chosen, missing


def spelt_out(text: str, missing: set[str]) -> str:
    """A character without a glyph is shown by its number, never as an empty box."""
    return text.translate({ord(own): f"[U+{ord(own):04X}]" for own in missing})


def _candidates() -> Iterable[Path]:
    yield from _FALLBACKS
    yield from map(
        Path, sorted(font_manager.findSystemFonts(), key=lambda path: ("bold" in path.lower(), path))
    )


def _drawn_by(font: FT2Font, characters: set[str]) -> set[str]:
    printable = {own for own in characters if unicodedata.category(own) not in ("Cc", "Co", "Cs", "Cn")}
    return {own for own in printable if font.get_char_index(ord(own))}
