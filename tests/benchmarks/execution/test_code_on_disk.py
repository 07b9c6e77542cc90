"""The code that is scored is the code on disk, and no run sees what another left behind."""

import os
import py_compile
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from benching import CASE, GREEDY_GAP, bench_case, edit, ship, write
from gridmaint.benchmarks import gate
from gridmaint.instances import InputError, InputWarning


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    ship(monkeypatch, CASE)


def test_a_helper_found_through_sys_path_is_part_of_the_code():
    plugin = """\
        import pathlib, sys
        sys.path.insert(0, str(pathlib.Path(__file__).parent.parent / "lib"))
        import choice
        from gridmaint import heuristics
        def solve(instance, rng, tracker):
            return getattr(heuristics, choice.USE)(instance, rng, tracker)
        """
    write({"algo/my.py": plugin, "lib/choice.py": 'USE = "agh"   '})
    py_compile.compile("lib/choice.py")
    before, written = bench_case("algo/my.py:solve", seeds=5), Path("lib/choice.py").stat()
    # With the same size and time, Python would take the bytecode for current.
    edit("lib/choice.py", '"agh"   ', '"greedy"')
    os.utime("lib/choice.py", ns=(written.st_atime_ns, written.st_mtime_ns))
    after = bench_case("algo/my.py:solve", seeds=5)
    assert before.runs["gap"].max() < 0.01
    assert (after.reused, after.runs["gap"].mean()) == (0, GREEDY_GAP)
    assert not gate(before, after)


WAYS = """\
    import importlib, importlib.util, multiprocessing, runpy, sys
    from pathlib import Path
    from gridmaint.heuristics import greedy
    HERE = Path(__file__).parent
    sys.path += [str(HERE / "site-packages")]

    def by_spec():
        spec = importlib.util.spec_from_file_location("any", HERE / "far/spec.py")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.VALUE

    def in_child(name):
        return importlib.import_module(name).VALUE

    def by_child(start):
        with multiprocessing.get_context(start).Pool(1) as pool:
            return pool.apply(in_child, [start + "ed"])

    WAYS = {
        "name": lambda: importlib.import_module("na" + "med").VALUE,
        "spec": by_spec,
        "runpy": lambda: runpy.run_path(str(HERE / "far/script.py"))["VALUE"],
        "data": lambda: int(open("data.txt").read().split()[-1]),
        "fork": lambda: by_child("fork"),
        "spawn": lambda: by_child("spawn"),
        "installed": lambda: importlib.import_module("acme.inner").VALUE,
        "untouched": lambda: importlib.import_module("untouched").VALUE,
    }

    def solve(instance, rng, tracker, way):
        tracker.count("value", WAYS[way]())
        with open("log.txt", "a") as log:
            log.write(Path("log.txt").read_text()[:1] + "x")
        return greedy(instance, rng, tracker)
    """


def test_whatever_a_run_loads_later_counts_for_that_run_wherever_the_project_lies(monkeypatch):
    edited = ["named.py", "far/spec.py", "far/script.py", "data.txt", "forked.py", "spawned.py"]
    edited.append("site-packages/acme/inner.py")
    write({"my.py": WAYS, "site-packages/acme/__init__.py": ""})
    write(dict.fromkeys([*edited, "untouched.py"], "VALUE = 1"))
    grid = "my.py:solve,way=[untouched,name,spec,runpy,data,fork,spawn,installed]"
    assert bench_case(grid).runs["counter_value"].tolist() == [1] * 8

    # A fresh checkout beside a restored cache: other paths, and other times.
    monkeypatch.chdir(shutil.copytree(".", "../checkout", copy_function=shutil.copyfile))
    assert bench_case(grid).reused == 8
    write(dict.fromkeys(edited, "VALUE = 2"))
    results = bench_case(grid)
    assert (results.reused, results.runs["counter_value"].tolist()) == (1, [1] + [2] * 7)


def test_a_name_that_now_leads_to_another_module_is_a_change(monkeypatch):
    plugin = """\
        from gridmaint.heuristics import greedy
        def solve(instance, rng, tracker):
            import engine
            tracker.count("value", engine.VALUE)
            return greedy(instance, rng, tracker)
        """
    write({"my.py": plugin, "v1/engine.py": "VALUE = 1", "v2/engine.py": "VALUE = 2"})
    for version in (1, 2):
        monkeypatch.syspath_prepend(f"v{version}")
        assert bench_case("my.py:solve").runs["counter_value"].tolist() == [version]


def test_compiled_functions_follow_edits_and_seeds_and_keep_no_globals():
    inner = """\
        import numba
        @numba.njit(cache=True)
        def good():
            return True
        """
    plugin = """\
        import random, numba, numpy as np, tools
        from inner import good
        from gridmaint.heuristics import agh, greedy
        SALT, SEEN, calls = random.randrange(1000), {"runs": []}, 0
        @numba.njit(cache=True)
        def outer():
            return good(), np.random.random() + random.random()
        def solve(instance, rng, tracker):
            global calls
            import tools.late
            calls += tools.late.ONE
            SEEN["runs"].append(1)
            fine, draw = outer()
            tracker.count("draw", SALT + draw)
            tracker.count("seen", calls + len(SEEN["runs"]))
            return (agh if fine else greedy)(instance, rng, tracker)
        """
    write({"inner.py": inner, "my.py": plugin, "tools/__init__.py": "", "tools/late.py": "ONE = 1"})
    # The user's own session fills Numba's cache.
    subprocess.run([sys.executable, "-c", "import my; my.outer()"], check=True)
    before = bench_case("my.py:solve", seeds=3).runs
    edit("inner.py", "True\n", "False\n")
    after = bench_case("my.py:solve", out="other", seeds=2, first_seed=1).runs
    assert (before["gap"].max() < 0.01, after["gap"].mean()) == (True, GREEDY_GAP)
    assert before["counter_draw"].nunique() == 3
    assert before["counter_draw"].tolist()[1:] == after["counter_draw"].tolist()
    assert set(before["counter_seen"]) == {2}


def test_a_program_is_watched_on_request_and_rerun_reuses_nothing(cli):
    plugin = """\
        import subprocess
        from gridmaint import heuristics
        def solve(instance, rng, tracker):
            name = subprocess.check_output(["sh", "engine.sh"], text=True).strip()
            return getattr(heuristics, name)(instance, rng, tracker)
        """
    write({"my.py": plugin, "engine.sh": "echo agh"})
    assert bench_case("my.py:solve", watch="engine.sh").runs["gap"][0] < 0.01
    write({"engine.sh": "echo greedy"})
    assert bench_case("my.py:solve", watch="engine.sh").runs["gap"][0] == GREEDY_GAP
    command = "bench", CASE, "--method", "my.py:solve", "--out", "out", "--watch", "engine.sh"
    assert "Reused 1 of 2 runs" in cli(*command, "--seeds", 2, "--jobs", 1).out
    assert bench_case("my.py:solve", watch="engine.sh", rerun=True).reused == 0
    with pytest.raises(InputError, match=r"engin\.sh: there is no such file to watch"):
        bench_case("my.py:solve", watch="engin.sh")


def test_a_function_passed_from_python_is_as_fresh_as_one_named_by_file(monkeypatch):
    plugin = """\
        from gridmaint.heuristics import agh, greedy
        seen = []
        def solve(instance, rng, tracker):
            seen.append(1)
            return (agh if len(seen) == 1 else greedy)(instance, rng, tracker)
        """
    write({"leaky.py": plugin})
    monkeypatch.syspath_prepend(".")
    function = import_module("leaky").solve
    try:
        assert bench_case(function, seeds=3).runs["gap"].max() < 0.01
    finally:
        del sys.modules["leaky"]


def test_a_function_typed_at_the_prompt_follows_the_modules_that_it_imports(monkeypatch):
    typed = "def solve(i, r, t):\n import choice, gridmaint.heuristics as h\n"
    prompt = {"__name__": "__main__"}
    exec(compile(typed + " return getattr(h, choice.USE)(i, r, t)", "<stdin>", "exec"), prompt)
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    write({"choice.py": 'USE = "agh"'})
    assert bench_case(prompt["solve"]).runs["gap"][0] < 0.01
    write({"choice.py": 'USE = "greedy"'})
    assert bench_case(prompt["solve"]).runs["gap"][0] == GREEDY_GAP


@pytest.mark.parametrize("name", ["pkg/algo.py:solve", "pkg.algo:solve"])
def test_a_plug_in_inside_a_package_runs_and_may_start_processes(name):
    plugin = """\
        from concurrent.futures import ProcessPoolExecutor
        from .util import square
        from gridmaint.heuristics import greedy
        def solve(instance, rng, tracker):
            with ProcessPoolExecutor(1) as pool:
                tracker.count("sum", sum(pool.map(square, [1, 2])))
            return greedy(instance, rng, tracker)
        """
    write(
        {"pkg/__init__.py": "", "pkg/algo.py": plugin, "pkg/util.py": "def square(x): return x*x"}
    )
    assert bench_case(name, seeds=2).runs["counter_sum"].tolist() == [5, 5]


def test_an_edit_during_a_benchmark_spares_its_code_and_is_told_for_its_data():
    plugin = """\
        import os, helper
        from gridmaint.heuristics import greedy
        def solve(instance, rng, tracker):
            import late
            tracker.count("value", helper.VALUE + late.VALUE)
            open("data.txt").close()
            os.system("for f in helper.py late.py data.txt; do echo VALUE=9 >> $f; done")
            return greedy(instance, rng, tracker)
        """
    write({"my.py": plugin, "helper.py": "VALUE = 1\n", "late.py": "VALUE = 1\n", "data.txt": ""})
    with pytest.warns(InputWarning) as told:
        assert bench_case("my.py:solve", seeds=3).runs["counter_value"].tolist() == [2] * 3
    named = {str(warning.message).partition(" changed while")[0] for warning in told}
    assert named & {"data.txt", "helper.py"} == {"data.txt"}
