"""Repairs to SYM and KCD files that cantools would refuse."""

import re

from dbc.repair import Repairs


def current_sym(text: str, repairs: Repairs) -> str:
    """cantools reads only version 6.0, which renamed two keywords of 5.0 and is stricter about names."""
    # A hexadecimal number must not start with a letter.
    text = re.sub(r"(?m)^(ID=|Mux=.*? \d+,\d+ +)(?=[A-Fa-f][\dA-Fa-f]*h)", r"\g<1>0", text)
    text = re.sub(r' /d:"[^"]*"', "", text)  # a default is of no use in decoding
    for line in re.findall(r"(?m)^Mux=.*? \d+,0 .*", text):
        repairs.add("left out {} multiplexers of no length", line[4:].split()[0])
        text = text.replace(f"{line}\n", "")
    older = re.search(r"FormatVersion=(5\.\d)", text)
    if not older:
        return text
    repairs.add("read {} file of an older version as version 6.0", f"version {older[1]}")
    text = text.replace(older[0], "FormatVersion=6.0 // cantools needs a comment here", 1)
    sections = re.split(r"(?m)^(?=\[)", text)
    for index, section in enumerate(sections):
        frame_id = re.search(r"(?m)^ID=([\dA-Fa-f]+)h.*", section)
        if frame_id and int(frame_id[1], 16) > 0x7FF and "Type=Extended" not in section:
            repairs.add("took {} identifiers of more than 11 bits as extended", f"0x{frame_id[1]}")
            sections[index] = section.replace(frame_id[0], f"{frame_id[0]}\nType=Extended", 1)
    text = "".join(sections)
    text = re.sub(r"(?m)^Var=(\w+(?: \w+)+)(?= \w+ \d+,\d+)", r'Var="\1"', text)
    return re.sub(r"(?m)^DLC=", "Len=", re.sub(r"(?m)^enum\s+", "Enum=", text))


def marked_kcd(text: str, repairs: Repairs) -> str:
    def marked(tag: re.Match[str]) -> str:
        frame_id = re.search(r'\bid="(0[xX][\dA-Fa-f]+)"', tag[0])
        if not frame_id or int(frame_id[1], 16) <= 0x7FF or "format=" in tag[0]:
            return tag[0]
        repairs.add("took {} identifiers of more than 11 bits as extended", frame_id[1])
        return tag[0].replace(frame_id[0], f'{frame_id[0]} format="extended"')

    return re.sub(r"<Message\s[^>]*>", marked, text)
