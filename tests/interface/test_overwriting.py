"""No command overwrites a file that it reads, or replaces networks with answers."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import wattwait as ww
from support import ROOT, TWO_LINKS, write_json
from wattwait.harness.storage.folder import EXPORTS, rewritten_files

OWN_CODE = """
import wattwait as ww

def declaring(problem):
    return problem.network.p_max

declaring.data_files = ["{data}"]

def forgiving(problem):
    try:
        open("{data}").close()
    except Exception:
        pass
    return problem.network.p_max

def scenario(seed):
    open("{data}").close()
    return ww.generate("rayleigh", links=2, seed=seed)

class Declaring(ww.Objective):
    def data_files(self):
        return ["{data}"]

    def cost(self, network, power, sinr, functions):
        return power[0] + power[1] + 1
"""


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(cli, arguments, words):
    before = contents()
    outcome = cli(*arguments.split())
    (message,) = [line for line in outcome.err.splitlines() if not line.startswith(("Defaults", "Compiling"))]
    assert outcome.code == 2
    assert words in message
    assert "Choose another" in message
    assert contents() == before


def write_own_code(data):
    Path("own.py").write_text(OWN_CODE.format(data=data))


@pytest.fixture
def files(cli):
    """A network, a stack, a key's values, and an answer to each of the first two."""
    write_json("n.json", TWO_LINKS)
    ww.save([ww.load("n.json", rho=rho) for rho in (1, 2, 3)], "stack.npz")
    np.savez("noise.npz", noise=[1e-15, 2e-15])
    assert cli("solve", "n.json", "--solver", "full-power", "--out", "solution.json").code == 0
    assert cli("solve", "stack.npz", "--solver", "full-power", "--out", "labels.npz").code == 0


@pytest.mark.parametrize(
    "arguments",
    [
        "convert stack.npz stack.npz --pick 0:2",
        "convert n.json noise.npz --set noise=@noise.npz",
        "generate rayleigh[links=2] --set noise=@noise.npz:noise --out noise.npz",
        "solve stack.npz --out stack.npz",
        "solve n.json --set noise=@noise.npz:noise --out noise.npz",
        "solve n.json --set p_max=@solution.json:power --out solution.json",
        "solve n.json --start solution.json --out solution.json",
        "solve n.json --solver file[path=solution.json] --out solution.json",
        "solve stack.npz --set p_max=@labels.npz:power --out labels.npz",
    ],
)
def test_a_command_does_not_overwrite_its_input(cli, files, arguments):
    assert_refused(cli, arguments, "which it also reads")


@pytest.mark.parametrize(
    ("data", "arguments"),
    [
        ("solution.json", "solve n.json --solver own.py:declaring --out solution.json"),
        ("solution.json", "solve n.json --solver own.py:forgiving --out solution.json"),
        ("solution.json", "solve n.json --problem own.py:Declaring --out solution.json"),
        ("labels.npz", "solve stack.npz --solver own.py:declaring --jobs 2 --out labels.npz"),
        ("map.png", "solve n.json --solver own.py:declaring --plot map.png"),
        ("stack.npz", "generate own.py:scenario --out stack.npz"),
        ("model.col", "convert n.json model.nl --problem own.py:Declaring"),
        ("model.row", "convert n.json model.nl --problem own.py:Declaring"),
    ],
)
def test_a_command_does_not_overwrite_the_data_of_a_users_code(cli, files, data, arguments):
    Path(data).touch()
    write_own_code(data)
    assert_refused(cli, arguments, f"overwrite {data}, which it also reads")


@pytest.mark.parametrize(
    "name", ["{here}/stack.npz", "folder/../stack.npz", "absent/../stack.npz", "soft.npz", "hard.npz", "here/stack.npz"]
)
def test_any_name_of_the_input_counts(cli, files, name):
    Path("folder").mkdir()
    Path("soft.npz").symlink_to("stack.npz")
    Path("here").symlink_to(".")
    os.link("stack.npz", "hard.npz")
    name = name.format(here=Path.cwd())
    before = Path("stack.npz").read_bytes()
    commands = [("convert", "stack.npz", name), ("solve", "n.json", "--out", name)]
    if Path(name).exists():
        commands.append(("convert", name, "stack.npz"))
    for command in commands:
        outcome = cli(*command, "--pick", 0)
        assert outcome.code == 2
        assert "Choose another" in outcome.err
    assert Path("stack.npz").read_bytes() == before


@pytest.mark.parametrize("extension", ["json", "csv", "mat", "npz", "h5"])
def test_answers_replace_answers_but_not_networks(cli, files, extension):
    ww.save(ww.load("n.json"), f"other.{extension}")
    for source in ("n.json", "stack.npz"):
        assert_refused(cli, f"solve {source} --out other.{extension}", "holds networks")
    Path(f"answer.{extension}").touch()
    answers = [
        "n.json --set p_total=0.005",
        "stack.npz",
        "n.json --solver game",
        "n.json --set min_sinr=1e9",
        "stack.npz --pick 0:2",
        "n.json",
    ]
    for arguments in answers:
        before = Path(f"answer.{extension}").read_bytes()
        cli("solve", *arguments.split(), "--out", f"answer.{extension}")
        assert Path(f"answer.{extension}").read_bytes() != before


def test_gains_are_kept_under_any_name_and_beside_labels(cli, files):
    gains = np.ones((3, 2, 2))
    np.savez("bare.npz", H=gains)
    with np.load("labels.npz") as labels:
        np.savez("both.npz", H=gains, **labels)
    np.savetxt("flat.csv", gains.reshape(3, 4), delimiter=",")
    Path("both.csv").write_text("instance,status,power_0,g_0_0\n0,solved,1,1\n")
    write_json("bare.json", gains.tolist())
    for name in ("bare.npz", "both.npz", "flat.csv", "both.csv", "bare.json"):
        assert_refused(cli, f"solve stack.npz --out {name}", "holds networks")


def test_solve_stack_has_the_same_guards(files):
    networks = ww.load_stack("stack.npz")
    write_own_code("labels.npz")
    before = contents()
    with pytest.raises(ww.InputError, match="holds networks"):
        ww.solve_stack(networks, out="stack.npz")
    with pytest.raises(ww.InputError, match="which it also reads"):
        ww.solve_stack(networks, solver="own.py:declaring", out="labels.npz")
    assert contents() == before
    ww.solve_stack(networks[:2], out="labels.npz")
    with np.load("labels.npz") as labels:
        assert labels["instance"].tolist() == [0, 1]


@pytest.fixture
def results(cli):
    """A results folder with a network among its figures, and one that its report listed."""
    write_json("n.json", TWO_LINKS)
    shutil.copytree(ROOT / "tests" / "harness" / "format-4", "out")
    Path("out/figures").mkdir()
    for name in ("figures/gap.csv", "listed.csv"):
        ww.save(ww.load("n.json"), f"out/{name}")
    Path("out", EXPORTS).write_text("listed.csv\n")


@pytest.mark.parametrize(
    "arguments",
    [
        "--network out/figures/gap.csv",
        "--network out/figures",
        "--network out/listed.csv --fresh",
        "--network n.json --set noise=@out/listed.csv:noise",
        "--network n.json --sweep noise=[@out/listed.csv:noise]",
        "--network n.json --solver file[path=out/results.csv]",
        "--network n.json --solver own.py:declaring",
        "--network n.json --problem own.py:Declaring",
        "--scenario own.py:scenario",
        "study.toml",
    ],
)
def test_a_study_does_not_read_what_it_rewrites(cli, results, arguments):
    write_own_code("out/results.csv")
    Path("study.toml").write_text('networks = ["n.json"]\nset.noise = "@out/listed.csv:noise"\n')
    assert_refused(cli, f"compare {arguments} --out out", "which it also reads")


def test_the_paper_and_python_studies_do_not_either(cli, results):
    with pytest.raises(ww.InputError, match="which it also reads"):
        ww.compare(networks="out/listed.csv", out="out")
    assert_refused(cli, "paper --seeds 1 --set noise=@out/listed.csv:noise --out out", "which it also reads")


def test_a_folder_of_other_files_is_refused_by_any_name(cli):
    Path("networks").mkdir()
    write_json("networks/manifest.json", TWO_LINKS)
    outcome = cli("compare", "--solver", "full-power", "--seeds", 1, "--out", "absent/../networks")
    assert "holds other files" in outcome.err
    assert json.loads(Path("networks/manifest.json").read_text()) == TWO_LINKS


def test_the_guard_knows_each_file_of_a_study_and_no_file_of_the_user(cli, results):
    write_json("out/mine.json", TWO_LINKS)
    arguments = "--network out/mine.json --solver full-power --problem mean --fresh --out out"
    assert cli("compare", *arguments.split()).code == 0
    Path("out/figures/gap.csv").unlink()
    Path("out", EXPORTS).unlink()
    written = {path for path in Path("out").rglob("[!.]*") if path.is_file()}
    assert set(rewritten_files(Path("out"))) == written - {Path("out/mine.json")}
