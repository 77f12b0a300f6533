"""Runs the examples in the manual, and follows its links.

On each page, every `sh` and `python` block runs in order, in a scratch folder that holds a copy of
examples/, with a real server on $BATCHLINE_SERVER and $BATCHLINE_HTTP. A page's Python blocks share
their variables. A `console` block holds commands that do not end, or take minutes: each is run
until it is at work, unless .ci/run or tests/tryton runs it whole.
"""

import ast
import inspect
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import batchline_client
from batchline_client.requests import SolveOptions
from tests.support.manual import console_commands, tokens

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
OTHER_PAGES = sorted([*ROOT.glob("examples/*/README.md"), *ROOT.glob("benchmarks/*.md")])


AT_WORK = re.compile(r"is ready|http://127\.0\.0\.1|^\[1/|health check")
CI = (ROOT / ".ci" / "run").read_text()


def examples(page):
    fences = (token for token in tokens(page) if token.type == "fence")
    return [fence for fence in fences if fence.info.strip() in ("sh", "python")]


def run_examples(page):
    variables = {"__name__": "__main__"}
    for example in examples(page):
        # Padded, so that an error gives the line of the page.
        source = "\n" * (example.map[0] + 1) + example.content
        if example.info.strip() == "python":
            exec(compile(source, page, "exec"), variables)
        else:
            shell = subprocess.run(["bash", "-ec", source, page], stdin=subprocess.DEVNULL)
            assert shell.returncode == 0, f"{page.name}:{example.map[0] + 1} failed"


def run_until_at_work(command):
    """It must get to work, or end well."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(["bash", "-ec", command], start_new_session=True, **streams) as shell:
        said = ""
        for line in shell.stdout:
            said += line
            if AT_WORK.search(line):
                os.killpg(shell.pid, signal.SIGTERM)
                shell.stdout.read()
                return
    assert shell.returncode == 0, said


def long_commands(page):
    commands = [] if page.name == "tryton.md" else console_commands(page)
    return [each for each in commands if not all(part in CI for part in each.split(" && "))]


def unknown_flags(page):
    """Those that the text names, but no command has."""
    generated = (ROOT / "docs" / "reference" / name for name in ("commands.md", "settings.md"))
    known = set(re.findall("--[a-z-]+", " ".join(path.read_text() for path in generated)))
    spans = (span for token in tokens(page) for span in token.children or ())
    code = " ".join(span.content for span in spans if span.type == "code_inline")
    return set(re.findall("--[a-z][a-z-]+", code)) - known


def anchors(page):
    """The names that GitHub gives to the page's headings."""
    parsed = tokens(page)
    titles = [parsed[at + 1].content for at, t in enumerate(parsed) if t.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page):
    spans = [span for token in tokens(page) for span in token.children or ()]
    links = [span.attrs.get("href") or span.attrs.get("src") for span in spans]
    return [link for link in links if link and not leads_somewhere(page, urlsplit(link))]


def leads_somewhere(page, link):
    if link.scheme:
        return True
    target = page.parent / unquote(link.path) if link.path else page
    if link.fragment and target.suffix == ".md" and target.exists():
        return unquote(link.fragment) in anchors(target)
    return target.exists()


def wrong_signatures(page):
    """Code such as `solve(instance, **options)` that names a function, but not its parameters."""
    spans = [span for token in tokens(page) for span in token.children or ()]
    calls = (re.fullmatch(r"(\w+)\((.*)\)", s.content) for s in spans if s.type == "code_inline")
    owners = (batchline_client.Client, batchline_client)
    return [
        call[0]
        for call in filter(None, calls)
        for function in (getattr(owner, call[1], None) for owner in owners)
        if function and not has_parameters(function, call[2])
    ]


def has_parameters(function, text):
    shown = ast.parse(f"def shown({text}): ...").body[0].args
    real = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    positional = [p.name for p in real if p.kind is p.POSITIONAL_OR_KEYWORD]
    keywords = {p.name for p in real}
    if real and real[-1].kind is real[-1].VAR_KEYWORD:
        keywords |= SolveOptions.__optional_keys__
    in_order = [each.arg for each in shown.args] == positional[: len(shown.args)]
    return in_order and {each.arg for each in shown.kwonlyargs} <= keywords


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def scratch(server, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for folder in "benchmarks", "scripts", "tests":
        (tmp_path / folder).symlink_to(ROOT / folder)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.setenv("BATCHLINE_SERVER", server.address)
    monkeypatch.setenv("BATCHLINE_HTTP", server.http_url)
    monkeypatch.setenv("BATCHLINE_SERVER_LISTEN", "127.0.0.1:0")
    monkeypatch.setenv("BROWSER", "true")


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in MANUAL if examples(p) or long_commands(p)], ids=name)
def test_every_command_runs(page, scratch):
    run_examples(page)
    for command in long_commands(page):
        run_until_at_work(command)


@pytest.mark.parametrize("page", MANUAL, ids=name)
def test_flags_in_the_text_exist(page):
    assert unknown_flags(page) == set()


def test_the_generated_pages_are_up_to_date():
    script = ROOT / "scripts" / "generate_reference.py"
    assert subprocess.run([sys.executable, script, "--check"]).returncode == 0


@pytest.mark.parametrize("page", MANUAL + OTHER_PAGES, ids=name)
def test_relative_links_lead_somewhere(page):
    assert broken_links(page) == []


@pytest.mark.parametrize("page", MANUAL, ids=name)
def test_signatures_are_the_clients_own(page):
    assert wrong_signatures(page) == []


def test_a_wrong_signature_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    wrong = ["promise(instance, order, current_plan=None)", "get_job(id)", "solve(*, speed=1)"]
    page.write_text(" ".join(f"`{call}`" for call in [*wrong, "get_job(job_id)"]))
    assert wrong_signatures(page) == wrong


@pytest.mark.parametrize("block", ["sh\nfalse\ntrue", "python\nassert 1 == 2"])
def test_a_failing_example_is_noticed(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```{block}\n```\n")
    with pytest.raises(AssertionError):
        run_examples(page)


def test_a_long_command_that_fails_and_an_unknown_flag_are_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("`--seed` and `--sead`\n```console\n$ true && \\\n  false  # fails\n```\n")
    assert unknown_flags(page) == {"--sead"}
    [command] = console_commands(page)
    with pytest.raises(AssertionError):
        run_until_at_work(command)


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `top`\n[a](#the-top) [b](page.md#end) ![c](c.svg) [d](https://a.test)")
    assert broken_links(page) == ["page.md#end", "c.svg"]
