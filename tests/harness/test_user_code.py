"""A user's code works as it does on its own, touches nothing else, and is run again when it changes."""

import os
import re
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest

import wattwait as ww
from support import ROOT, SMALL, TWO_LINKS, is_running, write_json

ONE = {"scenarios": SMALL, "seeds": 1, "problems": "mean"}
PRINT_RUN_IDS = """
from wattwait.harness.planning.plan import make_plan
from wattwait.harness.planning.study import make_study
print(*(run.run_id for run in make_plan(make_study(None, study)).runs()))
"""
"""This code prints the ids of the runs of its variable `study`, which takes far less time than running them."""


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(textwrap.dedent(text))
    return path


def python(*arguments, cwd, **variables):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def shares(table):
    assert set(table["status"]) == {"solved"}, table["message"].tolist()
    return (table["mean_power"] / 0.01).round(9).tolist()


VANDAL = """
    import os, sys
    from dataclasses import dataclass
    import numpy as np
    import wattwait as ww

    ww.Network.sinr = lambda self, power: np.full(self.links, 1e9)

    class Powers(np.ndarray):
        def __reduce_ex__(self, protocol):
            raise AssertionError("the judge would need this class")

    @dataclass(frozen=True)
    class Vandal(ww.Solver):
        start: str = "newton"
        def solve(self, problem):
            sys.vandalised = True
            np.expm1 = np.exp
            return problem.start.view(Powers)

    def witness(problem):
        assert not hasattr(sys, "vandalised")
        return problem.network.p_max
"""


def test_a_solver_that_patches_us_changes_no_row_not_even_its_own_cost(tmp_path):
    file, usual_sinr = write(tmp_path / "vandal.py", VANDAL), ww.Network.sinr
    study = ONE | {"seeds": 3}
    clean = ww.compare(solvers=["newton", "newton[label=start]", "max-min", "full-power"], **study)
    table = ww.compare(solvers=[f"{file}:Vandal", "newton", "max-min", f"{file}:witness"], **study)
    columns = ["status", "cost", "energy", "lower_bound", "gap", "kkt_residual"]
    assert table[columns].equals(clean[columns])
    assert ww.Network.sinr is usual_sinr
    own = table.iloc[0]
    assert (own["start"], own["start_cost"]) == ("newton", own["cost"])
    assert own["seconds"] > own["seconds_solve"] + own["seconds_build"]


@pytest.mark.long
def test_every_users_solver_has_its_own_process_even_when_they_take_turns(tmp_path):
    source = """
        import os, wattwait as ww
        def own(problem, share):
            return ww.Solution(share * problem.network.p_max, iterations=os.getpid())
    """
    values = [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    solvers = [f"{write(tmp_path / 'mine.py', source)}:own[share={values}]", "full-power"]
    table = ww.compare(solvers=solvers, **ONE | {"seeds": 3})
    assert shares(table) == [*values, 1.0] * 3
    processes = table.dropna(subset="iterations").groupby("solver")["iterations"].agg(set)
    assert (list(map(len, processes)), len(set.union(*processes))) == ([1] * 6, 6)


def test_quick_runs_that_go_in_one_message_keep_their_own_answers_and_faults(monkeypatch):
    def picky(problem):
        if problem.network.name == "30":
            os._exit(1)
        return problem.network.p_max * (0.5 + int(problem.network.name) / 100)

    monkeypatch.setattr("wattwait.harness.execution.pool._QUICK_TASKS_BEFORE_GROUPING", 0)
    networks = [ww.generate(SMALL, seed=index).replace(name=str(index)) for index in range(50)]
    table = ww.compare(networks=networks, solvers=picky, problems="mean", jobs=2)
    assert table["status"][30] == "crashed"
    assert shares(table.drop(30)) == [round(0.5 + index / 100, 9) for index in range(50) if index != 30]


def test_a_file_that_crashes_on_import_is_bad_input(cli):
    write("mine.py", "import ctypes\nctypes.string_at(0)\n")
    outcome = cli("compare", "--solver", "mine.py:f", "--out", "out")
    assert (outcome.code, "mine.py failed on import" in outcome.err, "signal 11" in outcome.err) == (2, True, True)


WRAPPED = """
    import contextlib, dataclasses, functools, sys
    import numba, numpy as np
    import wattwait as ww
    from wattwait.harness.user_code.packing import pack

    @functools.cache
    def cached(depth=1):
        return cached(0) if depth else {0}

    @functools.lru_cache(maxsize=2)
    def recent():
        return {1}

    def scaled(by):
        return by * {2}

    def closed(by):
        return lambda: by

    @contextlib.contextmanager
    def managed():
        yield {4}

    @functools.singledispatch
    def dispatched(value):
        return 0

    @dispatched.register
    def _(value: int):
        return {5}

    @numba.njit
    def compiled():
        return {6}

    class Table:
        @functools.cached_property
        def lazy(self):
            return {7}
        def __getitem__(self, index):
            return {8}

    @dataclasses.dataclass(frozen=True)
    class Member:
        value: float = dataclasses.field(repr=False)

    partial, closure, members = functools.partial(scaled, 1.0), closed({3}), {{Member({9})}}
    vectorised = np.vectorize(lambda: {10})

    def solver(problem):
        with managed() as held:
            parts = [cached(), recent(), partial(), closure(), held, dispatched(1), compiled(), Table().lazy]
        parts += [Table()[0], next(iter(members)).value, vectorised()]
        return problem.network.p_max * np.prod(parts)
"""
PARTS = 11


def test_an_edit_behind_any_wrapper_changes_the_fingerprint_and_nothing_else_does(tmp_path):
    texts = [WRAPPED.format(*[1.0] * PARTS), "\n    # moved\n" + WRAPPED.format(*[1.0] * PARTS)]
    texts += [WRAPPED.format(*np.where(np.arange(PARTS) == index, 0.5, 1.0).tolist()) for index in range(PARTS)]
    for index, text in enumerate(texts):
        write(tmp_path / f"{index}.py", text + "\n    print(pack(solver, 'It').fingerprint)\n")
    each = f"[runpy.run_path(f'{{index}}.py', run_name='__main__') for index in range({len(texts)})]"
    done = python("-W", "error::UserWarning", "-c", f"import runpy; {each}", cwd=tmp_path)
    plain, moved, *edited = done.stdout.split()
    assert plain == moved == python("0.py", cwd=tmp_path, PYTHONHASHSEED="7").stdout.strip()
    assert len({plain, *edited}) == 1 + PARTS


@pytest.mark.parametrize("module", ["script", "helper"])
@pytest.mark.long(keep=1)
def test_wrapped_helpers_reach_the_worker_and_an_edit_reruns_them(tmp_path, module):
    study = f"print(ww.compare(solvers=solver, out='out', report=False, **{ONE})['mean_power'][0])"
    write(tmp_path / "script.py", f"import wattwait as ww\nfrom helper import solver\n{study}")
    for share in (0.5, 0.6):
        write(
            tmp_path / f"{module}.py",
            WRAPPED.format(share, *[1.0] * (PARTS - 1)) + f"\n    {study}" * (module == "script"),
        )
        assert float(python("-B", "script.py", cwd=tmp_path).stdout) == pytest.approx(0.01 * share, abs=1e-12)


@pytest.mark.long
def test_code_that_cannot_be_seen_into_is_run_again_and_says_so(tmp_path):
    source = """
        import wattwait as ww

        class Opaque:
            def __call__(self):
                return 0.5
            def __reduce__(self):
                return "share"

        share = Opaque()
    """
    write(tmp_path / "helper.py", source)
    study = f'from helper import *\nstudy = {ONE} | {{"solvers": lambda problem: problem.network.p_max * share()}}\n'
    run = python("-c", study + "print(ww.compare(**study)['run_id'][0])", cwd=tmp_path)
    planned_again = python("-c", study + PRINT_RUN_IDS, cwd=tmp_path)
    assert run.stdout.strip() != planned_again.stdout.strip()
    assert "cannot be checked for changes" in run.stderr


@pytest.mark.parametrize(("held", "share"), [("None", 0.25), ("threading.Lock()", 0.5)])
@pytest.mark.long(keep=1)
def test_an_import_inside_a_function_sees_the_module_as_it_is_in_memory_or_warns(tmp_path, held, share):
    write(tmp_path / "settings" / "__init__.py", "")
    write(tmp_path / "settings" / "power.py", f"import threading\nSHARE, HELD = 0.5, {held}")
    script = f"""
        import settings.power, wattwait as ww
        def inside(problem):
            from settings.power import SHARE
            return problem.network.p_max * SHARE
        for settings.power.SHARE in (0.1, 0.25):
            table = ww.compare(solvers=inside, out="out", report=False, **{ONE})
        print(table["mean_power"][0])
    """
    done = python("-c", textwrap.dedent(script), cwd=tmp_path)
    assert float(done.stdout) == pytest.approx(0.01 * share, rel=1e-9, abs=0)
    assert ("Changes made in memory are not used" in done.stderr) == (share == 0.5)


@pytest.mark.long
def test_a_helper_that_only_a_run_reveals_is_watched(tmp_path):
    source = f"""
        import importlib, sys
        def late(problem):
            sys.path.append({str(tmp_path / "elsewhere")!r})
            return problem.network.p_max * importlib.import_module("hid" + "den").SHARE
    """
    study = ONE | {"solvers": f"{write(tmp_path / 'mine.py', source)}:late", "out": tmp_path / "out", "report": False}
    hidden = write(tmp_path / "elsewhere" / "hidden.py", "SHARE = 0.5")
    first = ww.compare(**study | {"seeds": 2})
    assert ww.compare(**study)["seconds"][0] == first["seconds"][0]
    write(hidden, "SHARE = 0.6")
    with pytest.warns(ww.InputWarning, match="hidden.py has changed"):
        assert shares(ww.compare(**study)) == [0.6]
    assert shares(ww.compare(**study | {"seeds": 2})) == [0.6, 0.6]


@pytest.mark.long
def test_the_manuals_class_works_in_compare(tmp_path):
    manual = (ROOT / "docs" / "own-algorithm.md").read_text()
    code = next(block for block in re.findall(r"(?s)```python\n(.*?)```", manual) if "class Learned" in block)
    study = "print(*ww.compare(scenarios='massive-mimo', seeds=1, solvers=[Learned, Learned()][i])['mean_power'])"
    done = python("-c", f"{code}\nfor i in (0, 1): {study}", cwd=tmp_path)
    np.testing.assert_allclose(np.array(done.stdout.split()[-4:], dtype=float), 0.005)


PARALLEL = """
    import concurrent.futures, multiprocessing, signal
    import numba

    @numba.njit(cache=True)
    def halved(power):
        return power / 2

    def part(power):
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
        return power / 2

    def spawned(problem):
        with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return list(pool.map(part, problem.network.p_max))

    def forked(problem):
        with multiprocessing.get_context("fork").Pool(2) as pool:
            return pool.map(part, problem.network.p_max)

    def compiled(problem):
        return halved(problem.network.p_max)
"""


@pytest.mark.long
def test_a_solver_may_start_processes_and_cache_compiled_code(tmp_path):
    file = write(tmp_path / "my-methods.py", PARALLEL)
    assert (
        shares(ww.compare(solvers=[f"{file}:{name}" for name in ("spawned", "forked", "compiled")], **ONE)) == [0.5] * 3
    )
    network = write_json(tmp_path / "n.json", TWO_LINKS)
    for name in ("spawned", "forked", "compiled"):
        assert "solved" in python("-m", "wattwait", "solve", network, "--solver", f"{file}:{name}", cwd=tmp_path).stdout
    assert list(tmp_path.rglob("*.nbi")) == []


@pytest.mark.long
def test_a_function_from_python_may_start_processes(tmp_path):
    study = f"print(*ww.compare(solvers=[spawned, forked], **{ONE})['status'])"
    write(tmp_path / "script.py", f"{PARALLEL}\n    import wattwait as ww\n    {study}")
    assert python("script.py", cwd=tmp_path).stdout.split() == ["solved"] * 2


@pytest.mark.long
def test_numbas_cache_does_not_hide_an_edit_to_a_helper(tmp_path):
    source = """
        import numba
        from helper import SHARE
        @numba.njit(cache=True)
        def scaled(power):
            return power * SHARE
        def solver(problem):
            return scaled(problem.network.p_max)
    """
    file = write(tmp_path / "mine.py", source)
    for share in (0.5, 0.6):
        write(tmp_path / "helper.py", f"SHARE = {share}")
        assert shares(ww.compare(solvers=f"{file}:solver", **ONE)) == [share]


@pytest.mark.parametrize("name", ["random.py", "numpy.py", "my.solver.py"])
@pytest.mark.long(keep=1)
def test_a_file_whose_name_is_taken_still_loads(tmp_path, name):
    file = write(
        tmp_path / name,
        "import random\ndef half(problem):\n    return problem.network.p_max * random.uniform(0.5, 0.5)",
    )
    assert shares(ww.compare(solvers=f"{file}:half", **ONE)) == [0.5]


PRINT_SHARES_AND_SOURCES = """
from pathlib import Path
from wattwait.harness.user_code.script import read_script
print(*(ww.compare(**study)["mean_power"] / 0.01).round(9))
print(*sorted(path.name for path in read_script("mine.py:f", Path()).sources))
"""


@pytest.mark.parametrize("installed", [True, False])
@pytest.mark.long(keep=1)
def test_a_library_on_pythonpath_is_not_the_users_code_but_a_helper_there_is(tmp_path, installed):
    libraries = tmp_path / "libs"

    def release_library(version, share):
        # By value, the lock could not be sent to a worker.
        write(libraries / "big" / "__init__.py", f"import threading\nLOCK = threading.Lock()\nSHARE = {share}\n")
        if installed:
            write(libraries / "big-1.0.dist-info" / "METADATA", f"Name: big\nVersion: {version}\n")
            write(libraries / "big-1.0.dist-info" / "RECORD", "big/__init__.py,,\n")

    def printed_by(code):
        study = f'import wattwait as ww, mine\nstudy = {ONE} | {{"solvers": ["mine.py:f", mine.f]}}\n'
        # The inherited path stays, since it may be what leads to the wattwait under test.
        search_path = os.pathsep.join(filter(None, [str(libraries), os.environ.get("PYTHONPATH")]))
        return python("-Bc", study + code, cwd=tmp_path, PYTHONPATH=search_path).stdout.split()

    for index in range(3 if installed else 120):
        write(libraries / "big" / f"part{index}.py", "")
    write(tmp_path / "mine.py", "import big, tuning\ndef f(p):\n    return p.network.p_max * big.SHARE * tuning.GAIN\n")
    write(libraries / "tuning.py", "GAIN = 1.0")
    release_library("1.0", share=0.5)
    run_ids = printed_by(PRINT_RUN_IDS)

    release_library("1.1", share=0.4)
    run_ids += printed_by(PRINT_RUN_IDS)

    write(libraries / "tuning.py", "GAIN = 2.0")
    printed = printed_by(PRINT_RUN_IDS + PRINT_SHARES_AND_SOURCES)
    run_ids += printed[:2]
    assert printed[2:] == ["0.8", "0.8", "mine.py", "tuning.py"]
    # Each edit gives both solvers new runs, which no results folder can hold yet.
    assert len(set(run_ids)) == 6


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says which pages are shared")
@pytest.mark.long
def test_pages_that_children_share_count_once_and_their_own_count_in_full(tmp_path):
    source = """
        import multiprocessing, time
        import numpy as np
        def hold(megabytes):
            held = np.ones(125_000 * megabytes)
            time.sleep(60 if megabytes else 0.3)
        def solver(problem, each):
            shared = np.ones(125_000 * 100)
            with multiprocessing.get_context("fork").Pool(4) as pool:
                pool.map(hold, [each] * 4, chunksize=1)
            return problem.network.p_max
    """
    table = ww.compare(solvers=f"{write(tmp_path / 'mine.py', source)}:solver[each=[0,80]]", memory_limit=250, **ONE)
    assert table["status"].tolist() == ["solved", "memory_limit"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
@pytest.mark.parametrize("ending", ["returns", "crashes"])
def test_a_child_in_its_own_session_does_not_outlive_the_command(tmp_path, ending):
    notes = str(tmp_path / "notes")

    def daemonises(problem):
        subprocess.run(["sh", "-c", 'sleep 600 & echo $! >>"$0"', notes], start_new_session=True, check=True)
        return problem.network.p_max if ending == "returns" else os._exit(1)

    ww.compare(solvers=daemonises, **ONE)
    children = Path(notes).read_text().split()
    assert children
    assert not any(is_running(int(pid)) for pid in children)


def test_a_run_whose_worker_is_killed_from_outside_is_redone(tmp_path):
    flag = tmp_path / "flag"

    def loses_its_keeper_once(problem):
        if not flag.exists():
            flag.touch()
            os.kill(os.getppid(), 9)
            time.sleep(600)
        return problem.network.p_max

    assert shares(ww.compare(solvers=loses_its_keeper_once, **ONE)) == [1]


def test_workers_get_the_same_environment_whoever_starts_them(monkeypatch):
    for name, value in (("MALLOC_TRIM_THRESHOLD_", "65536"), ("PYTHONHASHSEED", "6640"), ("OPENBLAS_NUM_THREADS", "8")):
        monkeypatch.setenv(name, value)

    def reports(problem):
        seen = [os.environ.get(name) for name in ("MALLOC_TRIM_THRESHOLD_", "PYTHONHASHSEED", "OPENBLAS_NUM_THREADS")]
        return ww.Solution(problem.network.p_max, message=repr(seen))

    assert ww.compare(solvers=reports, **ONE)["message"][0] == "[None, '0', '1']"


def test_a_bad_trace_or_a_long_message_costs_the_answer_nothing(tmp_path):
    def odd(problem):
        power = problem.network.p_max
        traces = {
            "costs": [3.0, 2.0],
            "pairs": [(0.1, 3.0)],
            "powers": [power],
            "date": [(time.time(), power)],
            "good": [(0, power)],
        }
        return ww.Solution(
            power, trace=traces.get(problem.network.name), message="x" * 10**6 * (problem.network.name == "long")
        )

    names = ["costs", "pairs", "powers", "date", "good", "long"]
    networks = [ww.Network(**TWO_LINKS, name=name) for name in names]
    ww.compare(networks=networks, solvers=odd, problems="mean", out=tmp_path, report=False)
    table = ww.load_results(tmp_path, traces=True)
    assert shares(table) == [1] * 6
    assert table["message"].str.contains("pairs of seconds and 2 powers").tolist() == [True] * 4 + [False] * 2
    assert table["trace"].notna().tolist() == [name == "good" for name in names]
    assert (tmp_path / "results.csv").stat().st_size < 10_000
    assert ww.solve(networks[0], solver=odd).message == table["message"][0]


def test_a_missing_option_of_a_plain_class_is_named():
    class NeedsShare(ww.Solver):
        def __init__(self, share):
            self.share = share

        def solve(self, problem):
            return self.share * problem.network.p_max

    with pytest.raises(ww.InputError, match=r"NeedsShare cannot be made with these options: .*'share'\. Add it"):
        ww.solve(ww.Network(**TWO_LINKS), solver=NeedsShare)


def test_no_bytecode_is_written_beside_a_solver(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    file = write(tmp_path / "mine.py", "import helper\ndef full(problem):\n    return problem.network.p_max\n")
    write(tmp_path / "helper.py", "")
    assert ww.solve(ww.Network(**TWO_LINKS), solver=f"{file}:full").status == "solved"
    assert not (tmp_path / "__pycache__").exists()
