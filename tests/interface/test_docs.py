"""The manual's commands and examples work as written."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The blocks of that page build on each other, and test_episode_tutorials.py runs them.
PAGES_OF_LONE_BLOCKS = [page for page in PAGES if page.name != "episode-tutorials.md"]


def blocks(page, languages):
    return re.findall(rf"(?ms)^```({languages})\n(.*?)^```", page.read_text())


def commands_in(block):
    """Split a block of shell into its calls of wattwait, each as its arguments, and the other code between them."""
    for index, part in enumerate(re.split(r"(?m)^\./run (?!exec)(.*)\n", block.replace("\\\n", ""))):
        is_wattwait = index % 2 == 1
        if is_wattwait:
            yield shlex.split(part)
        elif part:
            yield part


def run_apart(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES_OF_LONE_BLOCKS, ids=lambda page: page.name)
def test_a_page(page, cli, pytestconfig):
    """The README's commands run as a user's do. The others run in this process, which saves most of their time."""
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy(ROOT / "examples" / "two-links.json", ".")
    # The environment is already set up, so this stands in for ./run.
    Path("run").write_text(
        f'#!/bin/sh\nif [ "$1" = exec ]; then shift 2; else set -- -m wattwait "$@"; fi\nexec "{sys.executable}" "$@"\n'
    )
    Path("run").chmod(0o755)

    def run_here(*arguments):
        skips_report = arguments[0] == "compare" and not pytestconfig.getoption("all")
        done = cli(*arguments, "--no-report") if skips_report else cli(*arguments)
        assert done.code == 0, f"{arguments}\n{done.err}"

    for language, code in blocks(page, "sh|python"):
        if language == "python":
            run_apart(sys.executable, "-c", code)
            continue
        for command in [code] if page.name == "README.md" else commands_in(code):
            if isinstance(command, str):
                run_apart("sh", "-ec", command)
            else:
                run_here(*command)
    for language, arguments in (("toml", ["compare", "--dry-run"]), ("json", ["solve"])):
        for index, (_, text) in enumerate(blocks(page, language)):
            Path(f"{index}.{language}").write_text(text)
            run_here(*arguments, f"{index}.{language}")


def test_a_block_is_split_into_all_its_commands():
    block = "echo 1 > a\n./run check a \\\n    --set 'b=1 W'\n./run exec true\n./run list\n"
    assert list(commands_in(block)) == ["echo 1 > a\n", ["check", "a", "--set", "b=1 W"], "./run exec true\n", ["list"]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_and_paths_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for path in re.findall(r"`((?:models|solvers|harness|reports|files|interface|tests|benchmarks)/[\w/.-]*)`", text):
        assert (ROOT / path).exists(), path


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", page.read_text()))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_to_a_section_finds_it():
    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\(([^)#]*)#([^)]+)\)", page.read_text())]
    assert links
    assert [link for link in links if link[2] not in anchors(link[0].parent / (link[1] or link[0].name))] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name})" not in PAGES[0].read_text()] == []


@pytest.mark.parametrize("study", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.name)
def test_an_example_study(cli, study):
    assert cli("compare", study, "--seeds", 1, "--no-report", "--out", "out").code == 0
