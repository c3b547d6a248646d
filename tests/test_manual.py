"""The manual's jobs work as printed, its links lead somewhere, and its tables are complete."""

import re
import shlex
import shutil

import pytest

from barstress.cli import main
from barstress.example import write_example
from barstress.flows.assess.flags import INCONCLUSIVE
from tests.flows.test_fields import OPENINGS, frame
from tests.shared_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OPENING, *JOBS = (ROOT / "docs/jobs.md").read_text(encoding="utf-8").split("\n## ")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    write_example(folder)
    (folder / "inbox/frames").mkdir()
    for number, openings in enumerate(OPENINGS):
        (folder / f"inbox/frames/stage-{number}.csv").write_text(frame(openings))
    return folder / "inbox"


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.split("\n")[0])
def test_a_job(job, inbox, tmp_path, monkeypatch, capsys):
    assert main(["init", str(tmp_path / "bridge")]) == 0
    monkeypatch.chdir(tmp_path / "bridge")
    shutil.copytree(inbox, "inbox", dirs_exist_ok=True)
    (tmp_path / "bridge/site.toml").write_text("\n".join(blocks(OPENING + job, "toml")), "utf-8")
    for lines in blocks(job, "csv"):
        assert any(lines in path.read_text("utf-8") for path in inbox.rglob("*.csv"))
    for line in "".join(blocks(job, "sh")).splitlines():
        assert main(shlex.split(line)[1:]) == 0, line
    for code in blocks(job, "python"):
        exec(code)
    (expected,) = blocks(job, "text")
    assert expected.strip() in " ".join(capsys.readouterr().out.split())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_flag_that_stops_a_pass_is_explained():
    page = (ROOT / "docs/verdicts.md").read_text("utf-8")
    stopping = page[page.index("These keep a source") : page.index("These only qualify")]
    assert set(re.findall(r"`(\w+)`", stopping)) >= INCONCLUSIVE
