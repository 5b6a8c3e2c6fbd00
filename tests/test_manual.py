"""The manual: its links lead somewhere, its commands exist, and its first steps work as printed."""

import re

import pytest
import typer

from lab.cli import _app
from tests.manual import DOCS, copy_examples, printed_commands

README = DOCS.parent / "README.md"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_every_link_leads_to_a_page_and_a_heading(page):
    broken = []
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_every_page_is_one_click_from_the_readme():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links(README))


@every_page
def test_every_command_and_option_exists(page):
    unknown = []
    lines = re.findall(r"(?:^|`)imdlab ([a-z][^`#|\n]*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    for line in lines:
        command, words = typer.main.get_command(_app(line.split()[0])), line.split()
        while words and words[0] in getattr(command, "commands", ()):
            command = command.commands[words.pop(0)]
        options = {"--help", *(name for p in command.params for name in (*p.opts, *p.secondary_opts))}
        unknown += [(line, word) for word in re.findall(r"--[a-z-]+", line) if word not in options]
    assert unknown == []


def test_getting_started_runs_as_printed(imdlab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_examples("getting-started.md", tmp_path)
    sound, pdf, faulty = (imdlab(*command) for command in printed_commands("getting-started.md"))
    assert (sound.code, pdf.code, faulty.code) == (0, 0, 1)
    assert "PASS" in sound.out and "SIMULATED" in sound.out and "FAIL" in faulty.out
    assert (tmp_path / "sound/report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_campaigns_walk_through_runs_as_printed(imdlab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [imdlab(*command).code for command in printed_commands("campaign.md")] == [0, 1, 0]
