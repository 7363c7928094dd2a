"""The commands, experiments and programs that the manual shows."""

import re
import shlex
import sys
from pathlib import Path

import pytest

import morrey
from morrey.app.solvers.objective import Stop
from morrey.app.studies.registry import load, vocabulary
from morrey.forms.language.operations import FUNCTIONS
from support import MPIRUN, ROOT, execute

PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
# These take a minute or repeat what other tests check in full, so here they stop at once.
CUT_SHORT = {"paper", "README"}
FOLLOWED = {"README", "tutorial", "stability"}  # each has a test of its own


def text(page):
    return PAGES[page].read_text()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def run_commands(page):
    lines = "".join(blocks(page, "sh") + blocks(page, "console")).replace("\\\n", "").splitlines()
    for words in (
        shlex.split(line.removeprefix("$ "))
        for line in lines
        if re.match(r"(\$ )?(morrey|mpirun) ", line)
    ):
        programs = {
            "mpirun": MPIRUN,
            "python": sys.executable,
            "morrey": str(Path(MPIRUN).with_name("morrey")),
        }
        is_cut = page in CUT_SHORT and (page != "README" or words[0] == "mpirun")
        short = ["--set", "solver.iterations=1", "--set", "output.figures=none"] * is_cut
        yield execute([programs.get(word, word) for word in words] + short).stdout


def test_the_tutorial_leads_from_a_formula_to_a_proof_and_a_figure():
    Path("foam.yaml").write_text(blocks("tutorial", "yaml")[0])
    found, proved, *_ = list(run_commands("tutorial"))
    assert "certified-violation" in found
    assert "not even rank-one convex" in found
    assert proved.startswith("Proved")
    assert Path("results/foam/figures/gradients-1.pdf").exists()
    assert 0 < morrey.load("stiffened").cases[0].threshold < 1
    unstable = [case.rank_one_violation is not None for case in morrey.load("stretches").cases]
    assert unstable == [False, False, True, True]
    assert morrey.load("mild").cases[0].verdict == "no-violation-found"


def test_the_tutorial_on_stability_leads_from_a_card_to_its_sentence_and_a_map():
    Path("seal.inp").write_text(blocks("stability", "inp")[0])
    Path("fit.yaml").write_text(blocks("stability", "yaml")[0])
    found, proved, *_ = list(run_commands("stability"))
    assert found.split("\n\n")[0].split() == blocks("stability", "text")[0].split()
    assert proved.startswith("Proved")
    assert Path("results/seal/figures/map-1.png").exists()
    assert Path("results/fit/figures/stress-1.pdf").exists()
    verdicts = [case.verdict for case in morrey.load("results/fit").cases]
    assert verdicts == ["certified-violation", "no-violation-found"]


def test_the_readme_leads_to_a_verified_proof_and_from_a_card_to_a_map():
    Path("seal.inp").write_text(blocks("README", "inp")[0])
    on_ranks, *printed = run_commands("README")
    shown = re.split(r"^\$ .*\n", "".join(blocks("README", "console")), flags=re.MULTILINE)[1:]
    for output, opening in zip(printed, shown, strict=True):
        assert " ".join(output.split()).startswith(" ".join(opening.split()).rstrip("…"))
    assert "Results: " in on_ranks
    assert Path("results/seal/figures/map-1.png").exists()


@pytest.mark.parametrize("page", [page for page in PAGES if page not in FOLLOWED])
def test_what_a_page_shows_works(page, capsys):
    assert all(
        "Results: " in output or output.startswith("Proved") for output in run_commands(page)
    )
    for block in blocks(page, "yaml"):
        Path("page.yaml").write_text(block)
        assert not any(
            case.error
            for case in morrey.run(
                "page.yaml", search={"starts": 2}, solver={"iterations": 5}
            ).cases
        )
    for block in blocks(page, "json"):
        Path("page.json").write_text(block)
        claim = "gap -1.00000000000." if '"format": 1' in block else "convex"
        assert claim in morrey.verify("page.json")
    for block in blocks(page, "python"):
        exec(block, {})
        assert "is not quasiconvex" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', text(page)):
        name, _, anchor = link.partition("#")
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", x).replace(" ", "-") for x in headings], link


def test_the_reference_is_complete():
    assert [key for key in vocabulary().keys if f"`{key}`" not in text("experiments")] == []
    assert [name for name in FUNCTIONS if not re.search(rf"\b{name}\b", text("experiments"))] == []
    assert [stop for stop in Stop if f"`{stop}`" not in text("results")] == []
    assert all(f"docs/{page}.md" in text("README") for page in PAGES if page != "README")
    Path("page.yaml").write_text(blocks("experiments", "yaml")[0])
    assert load("page.yaml").cases == load("descent").cases
