"""A DBC's attributes, of which cantools refuses any that is undefined or of another type than defined."""

import re
from collections import defaultdict

from dbc.repair import Repairs, quoted, target
from dbc.statements import Statement

_FORMATS = ["StandardCAN", "ExtendedCAN", "reserved", "J1939PG", *["reserved"] * 10]
_FORMATS += ["StandardCAN_FD", "ExtendedCAN_FD"]
# Attributes that bear on decoding or sending, as Vector defines them.
_USUAL = {
    "VFrameFormat": ("BO_", "ENUM", ",".join(f'"{name}"' for name in _FORMATS)),
    "GenMsgCycleTime": ("BO_", "INT", "0 0"),
    "GenSigStartValue": ("SG_", "FLOAT", "0 0"),
    "SystemSignalLongSymbol": ("SG_", "STRING", ""),
    "SystemMessageLongSymbol": ("BO_", "STRING", ""),
    "ProtocolType": ("", "STRING", ""),
}


def attributes(found: list[Statement], repairs: Repairs) -> dict[str, list[str]]:
    """The lines of each attribute, by its name."""
    found = [each for each in found if each.fields]
    defined = {
        each.fields["name"]: (each.fields["kind"] or "", each.fields["type"], each.fields["value"])
        for each in found
        if each.keyword == "BA_DEF_"
    }
    lines: dict[str, list[str]] = defaultdict(list)
    for each in found:
        fields = each.fields
        if each.keyword == "BA_DEF_DEF_":
            lines[fields["name"]].append(f'BA_DEF_DEF_ "{fields["name"]}" {quoted(fields["value"])};')
        elif each.keyword == "BA_" and not fields["other"]:
            name = fields["attribute"]
            if name not in defined and name not in lines:
                done = "defined {} attributes" if name in _USUAL else "ignored {} attributes"
                repairs.add(f"{done} that the file uses but does not define", name)
            *_, values = defined.get(name) or _USUAL.get(name) or ("", "", "")
            labels = re.findall('"[^"]*"', values)
            value = quoted(fields["value"])
            if value in labels:
                repairs.add("replaced {} labels of attributes by their numbers", each)
                value = str(labels.index(value))
            lines[name].append(f'BA_ "{name}" {target(each, repairs)} {value};')
    defined = {name: usual for name, usual in _USUAL.items() if name in lines} | defined
    return {
        name: [f'BA_DEF_ {kind} "{name}" {type_name} {values};', *lines[name]]
        for name, (kind, type_name, values) in defined.items()
    }
