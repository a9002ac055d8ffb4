"""The manual says what the code does: its links, flags, quoted messages and examples."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from train.ablation import main as ablate
from wearseg.commands.cli import main
from wearseg.support import workers

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), ROOT / "benchmarks/README.md", *ROOT.glob("docs/*/*.md"), *ROOT.glob("docs/*/*.ipynb")]
SOURCES = [path for folder in ("wearseg", "train", "freeze") for path in (ROOT / folder).rglob("*.py")]
FLAG = r"(?<![\w-])--[a-z][a-z-]*"


def read(path):
    return (ROOT / path).read_text("utf-8")


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", read(page), re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall("^#+ (.*)", re.sub("```.*?```", "", read(page), flags=re.S), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def is_alive(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_between_pages_is_alive():
    links = [(link, page) for page in PAGES for link in re.findall(r"\]\((?!https?:)([^)]+)\)", read(page))]
    assert len(links) > 100
    assert [f"{page.name}: {link}" for link, page in links if not is_alive(link, page)] == []


def test_every_page_that_the_code_names_exists():
    files = [*SOURCES, *ROOT.glob("benchmarks/**/*.py"), ROOT / "Makefile", ROOT / "freeze/instructions.txt"]
    named = {link for file in files for link in re.findall(r"(?:docs|benchmarks)/[\w/-]+\.md(?:#[\w-]+)?", read(file))}
    assert named
    assert [link for link in named if not is_alive(link, ROOT / "README.md")] == []


def test_the_messages_are_worded_as_in_the_code():
    source = "\n".join(map(read, SOURCES))
    cells = re.findall(r"^\| (`.*?) \|", read("docs/how-to/messages.md"), re.M)
    messages = [message for cell in cells for message in re.findall("`(.*?)`", cell)]
    patterns = {message: r"\{[^}]*\}".join(map(re.escape, message.split("…"))) for message in messages}
    assert len(patterns) > 10
    assert [message for message, pattern in patterns.items() if not re.search(pattern, source)] == []


@pytest.mark.parametrize("command", ["run", "train", "ablate.py", "score", "inspect", "live", "simulate", "seal"])
def test_the_reference_has_exactly_each_commands_flags(command, capsys):
    with pytest.raises(SystemExit):
        ablate(["--help"]) if command == "ablate.py" else main([command, "--help"])
    usage = capsys.readouterr().out.split("\n\n")[0]

    documented = set()
    for section in read("docs/reference/commands.md").split("\n## ")[1:]:
        heading, first_paragraph, *_ = section.split("\n\n")
        if heading == command or (heading.endswith("flags") and f"`{command}`" in first_paragraph):
            documented |= set(re.findall(FLAG, section))
    assert documented == set(re.findall(FLAG, usage)) - {"--version"}


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # Without workers, because each of them would import torch again.
    monkeypatch.setattr(workers, "_in_workers", lambda work, items, _: ((i, workers.attempt(work, i)) for i in items))
    page = "docs/tutorials/first-model.md"
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line)
        if program == "mkdir":
            Path(*arguments).mkdir()
        elif program == "cp":
            for file in arguments[:-1]:
                shutil.copy(file, arguments[-1])
        else:
            assert main(arguments) == 0, line

    printed = capsys.readouterr().out.replace("\\", "/")
    for line in "".join(blocks(page, "text")).splitlines():
        assert re.sub(r"\d", "0", line) in re.sub(r"\d", "0", printed)  # Digits may differ between machines.
    assert float(re.search(r"^mean-user F1 (\S+)", printed, re.M)[1]) >= 0.9


def test_the_readmes_python_runs(tmp_path, monkeypatch, long_file, capsys):
    monkeypatch.chdir(tmp_path)
    Path("demo/test_data").mkdir(parents=True)
    shutil.copy(long_file, "demo/test_data/simulated_01.txt")
    exec("".join(blocks("README.md", "python")), {})
    assert "跑步" in capsys.readouterr().out


def test_the_api_page_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "demo/test_data", "--people", "1", "--minutes", "30"]) == 0
    exec("".join(blocks("docs/reference/api.md", "python")), names := {})
    assert names["result"].micro.tp > 0
