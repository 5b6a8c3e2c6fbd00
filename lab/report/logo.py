"""A lab's logo, as a data URI that a run can keep and both forms of the report can show."""

import base64
import io
from pathlib import Path
from xml.etree import ElementTree

from lab.errors import InputError

KEPT = "report-logo"
_LARGEST_PX = 600, 300
_LARGEST_SVG = 500_000


def read(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the logo: {error.strerror}") from None
    if _is_svg(content):
        if len(content) > _LARGEST_SVG:
            raise InputError(f"{path}: the logo is over {_LARGEST_SVG // 1000} kB: save it as PNG")
        return f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}"
    return f"data:image/png;base64,{base64.b64encode(_as_png(content, path)).decode()}"


def _is_svg(content: bytes) -> bool:
    try:
        return ElementTree.fromstring(content).tag == "{http://www.w3.org/2000/svg}svg"
    except (ElementTree.ParseError, ValueError):
        return False


def _as_png(content: bytes, path: Path) -> bytes:
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(content)) as opened:
            image = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(
            f"{path}: the logo is not a picture that can be read: use PNG, JPEG or SVG"
        ) from None
    image.thumbnail(_LARGEST_PX)
    image.save(saved := io.BytesIO(), "PNG", icc_profile=None)
    return saved.getvalue()
