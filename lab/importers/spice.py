"""The raw files of LTspice and ngspice, binary or text."""

import re
from pathlib import Path

import numpy as np

from lab.errors import InputError
from lab.importers.files import parsing
from lab.importers.group import Column, Group

_UNITS = {"time": "s", "voltage": "V", "current": "A", "device_current": "A"}


def read_spice(path: Path, notes: list[str]) -> list[Group]:
    content = path.read_bytes()
    encoding = "utf-16-le" if b"\0" in content[:4] else "latin-1"
    with parsing(path, "SPICE raw file"):
        text = content[:200_000].decode(encoding, "replace")
        if not (end := re.search(r"^(Binary|Values):\r?\n", text, re.MULTILINE)):
            raise ValueError("its header has no end")
        header, data = text[: end.end()], content[len(text[: end.end()].encode(encoding)) :]
        fields = dict(
            re.findall(r"^([\w. ]+): *(.*?)\s*$", header.replace("Variables:\n", "\n"), re.MULTILINE)
        )
        variables = re.findall(r"^\s+\d+\s+(\S+)\s+(\S+)", header, re.MULTILINE)
        if variables[0][1] != "time" or "fastaccess" in fields["Flags"].lower():
            raise InputError(
                f"{path}: only a transient analysis without fast access can be read. "
                f"This is {fields['Plotname']!r}, with the flags {fields['Flags']!r}."
            )
        declared = int(fields["No. Points"])
        if end[1] == "Values":
            numbers = np.array(data.decode(encoding).partition("Title:")[0].split(), float)
            width = len(variables) + 1  # each point starts with its index
            columns = list(numbers[: len(numbers) // width * width].reshape(-1, width).T[1:])
        else:
            single = "ltspice" in header.lower() and "double" not in fields["Flags"]
            record = np.dtype(",".join(["<f8"] + ["<f4" if single else "<f8"] * (len(variables) - 1)))
            table = np.frombuffer(data, record, min(declared, len(data) // record.itemsize))
            columns = [table[name].astype(float) for name in record.names or ()]
        # LTspice uses the sign of a time as a mark of its own.
        columns[0] = np.abs(columns[0]) + float(fields.get("Offset", 0))
    if len(columns[0]) < declared:
        notes.append(f"The file is cut short: it holds {len(columns[0])} of {declared} points.")
    return [
        Group(
            [
                Column(name, _UNITS.get(kind, ""), values)
                for (name, kind), values in zip(variables, columns, strict=True)
            ]
        )
    ]
