"""Runs the examples in the manual, and follows its links.

On each page, every `sh` and `python` block runs in order, in a scratch folder that holds a copy of
examples/, with a real server on $BATCHLINE_SERVER and $BATCHLINE_HTTP. A page's Python blocks share
their variables. Blocks in any other language, such as `console`, are not run.
"""

import ast
import inspect
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

import batchline_client
from batchline_client.requests import SolveOptions

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
OTHER_PAGES = sorted([*ROOT.glob("examples/*/README.md"), *ROOT.glob("benchmarks/*.md")])


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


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


@pytest.mark.parametrize("page", [page for page in MANUAL if examples(page)], ids=name)
def test_examples_run(page, server, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.setenv("BATCHLINE_SERVER", server.address)
    monkeypatch.setenv("BATCHLINE_HTTP", server.http_url)
    run_examples(page)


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


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `top`\n[a](#the-top) [b](page.md#end) ![c](c.svg) [d](https://a.test)")
    assert broken_links(page) == ["page.md#end", "c.svg"]
