import fcntl
import html.parser
import os
import pty
import re
import struct
import subprocess
import termios
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import morrey
from morrey.app.config.load import examples
from morrey.app.report import view
from morrey.app.report.display import Showing
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.laws import LAWS
from support import (
    EVALUATE,
    F_GAMMA,
    MESHES,
    ROOT,
    TIMEOUT,
    XI,
    command,
    environment,
    execute,
    python,
)

WELL = {"density": "double-well", "xi": np.zeros((2, 2)), "mesh": {"n": 4}, "search": {"starts": 3}}
GAMMA = {"density": F_GAMMA, "parameters": {"gamma": {"from": 2, "to": 3}}, "xi": XI}
FIELD = {"mesh-1", "energy-1", "gradients-1"}
FINISHED = ROOT / "tests" / "format-1" / "finished"


class Page(html.parser.HTMLParser):
    def __init__(self, folder=None, markup=None):
        super().__init__()
        self.tags, self.text = [], ""
        self.markup = markup or Path(folder, "report.html").read_text()
        self.feed(self.markup)

    @property
    def answer(self):
        """What comes directly under the title."""
        return Page(markup=re.search(r"</h1>\s*(<section.*?</section>)", self.markup, re.S)[1]).text

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("keys", "figures", "words"),
    [
        (WELL | {"study": "search"}, {"starts-1", *FIELD}, "No: the density is proved not quasi"),
        (WELL | {"study": "envelope"}, {"envelope-1", *FIELD}, "The envelope Qf lies in ["),
        (
            GAMMA | {"study": "ellipticity"},
            {"ellipticity", *FIELD},
            "Rank-one convexity fails at gamma = 2.3094",
        ),
        (
            GAMMA
            | {
                "study": "threshold",
                "mesh": {"n": [4, 6, 8], "boundary": "dirichlet"},
                "search": {"starts": 1},
            },
            {"threshold-1"},
            "Violations begin at gamma = 2.4",
        ),
        (WELL | {"xi": np.zeros((1, 3))}, {"descent-1", *FIELD}, "A field has the gap -0."),
        (
            WELL | {"xi": np.zeros((4, 2)), "mesh": {"n": 128}, "solver": EVALUATE},
            FIELD,
            "No: ",
        ),
        (WELL | {"mesh": {"file": MESHES / "l-22-text.msh"}}, FIELD, "No: "),
    ],
    ids=["search", "envelope", "ellipticity", "threshold", "3D", "large", "file"],
)
def test_each_report_is_one_offline_page_with_its_figures(keys, figures, words, capsys):
    morrey.run(out="out", **keys)
    page, files = Page("out"), list(Path("out/figures").iterdir())
    assert capsys.readouterr().err == ""
    assert words in page.answer
    assert "Morrey" not in page.text
    assert ("section z = 0.5" in page.text) == (np.shape(keys["xi"])[1] == 3)
    assert ("64 cells" in page.text) == ("file" in keys.get("mesh", {}))
    assert figures <= {file.stem for file in files}
    assert [a["src"][:22] for tag, a in page.tags if tag == "img"] == [
        "data:image/png;base64,"
    ] * len(files)
    assert all(Path("out", a["href"]).is_file() for _, a in page.tags if "href" in a)
    assert all(np.asarray(Image.open(file).convert("L")).std() > 10 for file in files)


def test_the_tour():
    done = execute(python("-m", "app.run"))
    text = " ".join(done.stdout.split())
    paper, elements, control = morrey.load("results/tour").cases
    assert paper.history["published_gap"].min() < 0 < paper.history["gap"].min()
    assert (elements.verdict, control.verdict) == ("no-violation-found", "certified-violation")
    assert "The true gap of the same fields was negative at none of them" in text
    yes, no = (" ".join(one.split()) for one in done.stdout.split("\n\n")[:2])
    assert yes.startswith("Yes: the density is proved quasiconvex in cases 1 and 2, at gamma = 2.")
    assert no.startswith("No: the density is proved not quasiconvex in case 3, at gamma = 2.5.")
    assert Page("results/tour").answer.split() == f"{yes} {no}".split()
    checks = re.findall(r"morrey verify (\S+)", done.stdout)
    assert ["not quasiconvex" in morrey.verify(path) for path in checks] == [False, True]
    assert Path("results/tour/figures/published-1.png").exists()
    assert len(done.stderr.splitlines()) <= 4
    assert "\r" not in done.stderr


def test_mixed_cases_answer_each_question_and_show_every_law_and_constant():
    laws = [
        {"formula": f"a{k}*norm(F)^2 + w*det(F)", "let": {"w": f"b{k} + 1"}} for k in range(1, 7)
    ]
    cases = [
        {"study": "ellipticity", "density": law, "parameters": {f"a{k}": 1.5 * k, f"b{k}": 0.125}}
        for k, law in enumerate(laws, 1)
    ]
    cases += [{"density": "double-well", "solver": EVALUATE}]
    morrey.run(cases=cases, xi=XI, prove=False, output={"figures": "none"}, out="out")
    page = Page("out")
    assert re.fullmatch(
        r"Is the density elliptic.*\? No loss .* cases 1, 2, 3, 4, 5 and 6\. .*"
        r"Is the density quasiconvex\? No violation was found in case 7\. .*",
        " ".join(page.answer.split()),
    )
    for k, law in enumerate(laws, 1):
        assert f"{law['formula']}\nw: b{k} + 1" in page.text
        assert f"a{k} = {1.5 * k:g}, b{k} = 0.125" in " ".join(page.text.split())


def test_a_long_formula_is_folded_and_can_be_copied():
    formula = " + ".join(f"(F11 - {k}*F22)^2" for k in range(2, 40))
    keys = {"solver": EVALUATE, "prove": False, "output": {"figures": "none"}}
    page = Page(morrey.run(density={"formula": formula}, out="out", **keys).folder)
    before, folded = page.markup.split('<details class="long">')
    assert "<mn>39</mn>" not in before + folded.split("</summary>")[0]
    assert "<mn>39</mn>" in folded.split("</details>")[0]
    assert f"<pre>{formula}</pre>" in folded


def test_a_notebook_shows_a_table_and_figures_and_writes_nothing():
    fresh = morrey.run(**WELL, cases=[{"density": F_GAMMA}, {"name": "<b>"}], prove=False)
    files = set(fresh.folder.rglob("*"))
    for shown, number in ((fresh, 1), (fresh.cases[1], 2), (morrey.load(FINISHED), 1)):
        page = Page(markup=shown._repr_html_())
        tags = {tag for tag, _ in page.tags}
        assert {"table", "img", "math"} <= tags
        assert not tags & {"html", "body", "script", "a", "b"}
        assert re.search(r'<td data-label="case">(\d)', page.markup)[1] == str(number)
        assert "No: the density is proved not quasiconvex" in page.text
    style = re.sub(
        r"/\*.*?\*/|@media.*", "", re.search("<style>(.*)</style>", page.markup, re.S)[1]
    )
    selectors = ",".join(re.findall(r"([^{}]+)\{", style)).split(",")
    assert all(re.match(r"\s*(main)?\.morrey\b", selector) for selector in selectors)
    assert set(fresh.folder.rglob("*")) == files
    assert not (FINISHED / "figures").exists()


def test_view_says_what_to_open_where_there_is_no_field():
    folder = morrey.run(study="classify", density={"formula": "norm(F)^2"}).folder
    with pytest.raises(morrey.InputError, match=r"no field to view: open \S+report.html"):
        view.view(folder, None, None)


def test_a_terminal_gets_a_bar():
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    arguments = command("run", "descent", "--set", "output.figures=none")
    subprocess.run(
        arguments,
        env=environment(),
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        timeout=TIMEOUT,
        check=True,
    )
    assert re.search(r"case 1 of 1 +\d+% \|", os.read(ours, 10_000).decode(errors="ignore"))


def test_a_name_stays_text(tmp_path):
    names = ["../../escape", "<script>alert(1)</script>", '=HYPERLINK("x")', "$\\frac$ \x1b[2J 図"]
    results = morrey.run(
        density=F_GAMMA,
        solver=EVALUATE,
        cases=[{"name": name} for name in names],
        out="deep/er/out",
    )
    page = Page(results.folder)
    assert [case.name for case in results.cases][:3] == names[:3]
    assert names[1] in page.text
    assert "script" not in {tag for tag, _ in page.tags}
    assert "\x1b" not in page.text
    assert any(tag == "img" for tag, _ in page.tags)
    assert all(results.folder in path.parents for path in tmp_path.rglob("*") if path.is_file())
    assert not any("HYPERLINK" in path.read_text() for path in tmp_path.rglob("*.csv"))


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_figures_for_a_paper(suffix, start):
    morrey.run(density=F_GAMMA, output={"figures": suffix}, out="out")
    assert Path(f"out/figures/descent-1.{suffix}").read_bytes().startswith(start)


def test_drawing_can_be_turned_off_and_can_fail(monkeypatch, capsys):
    morrey.run(density=F_GAMMA, output={"figures": "none"}, out="off")
    monkeypatch.setattr(Showing, "pictures", lambda *_: 1 / 0)
    morrey.run(density=F_GAMMA, out="broken")
    assert "figures are missing" in capsys.readouterr().err
    for out in ("off", "broken"):
        assert "is proved quasiconvex" in Page(out).text
        assert not Path(out, "figures").exists()


def test_view_writes_a_picture_or_says_what_is_missing(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    done = execute(command("view", FINISHED, "--case", 1, "--picture", "field.png"), status=None)
    if done.returncode and "EGL or OSMesa" in done.stderr:
        pytest.skip("this machine has no OpenGL library")
    assert np.asarray(Image.open("field.png").convert("L")).std() > 10


def test_a_renderer_that_dies_costs_nothing(monkeypatch, tmp_path):
    (tmp_path / "pyvista.py").write_text("import os; os.abort()")
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}{ROOT}")
    with pytest.raises(morrey.RunError, match="The results are whole"):
        view.view(FINISHED, None, Path("field.png"))
    with pytest.raises(morrey.InputError, match="from 1 to 2"):
        view.view(FINISHED, 3, None)
    with pytest.raises(morrey.InputError, match="not a finished result folder"):
        view.view(tmp_path, None, None)


def test_a_closed_pipe_ends_the_command_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command("schema"), env=environment(), **pipes) as job:
        job.stdout.close()
        assert (job.stderr.read(), job.wait()) == (b"", 1)


def test_list_version_and_help():
    lines = execute(command("list")).stdout.splitlines()
    listed = {line.split()[0] for line in lines if line[:2] == "  " and line[2] != " "}
    assert listed == {*examples(), *CATALOGUE, *LAWS}
    assert execute(command("--version")).stdout == f"morrey {morrey.__version__}\n"
    assert f"version: {morrey.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert execute(command("run", "--help", ranks=2)).stdout.count("usage:") == 1


def test_thresholds_on_turned_boxes_are_fitted_and_drawn():
    keys = {"parameters": {"epsilon": {"from": 0.1, "to": 0.03}}, "search": {"starts": 16}}
    keys |= {"study": "threshold", "density": "sverak", "xi": np.zeros((3, 2))}
    results = morrey.run(mesh={"n": [4, 6]}, out="out", **keys)
    assert any("periods" in case.summary["mesh"] for case in results.cases)
    assert [entry["cases"] for entry in results.summary["convergence"]] == [[0, 1]]
    assert Path("out/figures/threshold-1.png").exists()
