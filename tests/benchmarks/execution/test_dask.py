import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gridmaint.benchmarks import bench
from gridmaint.instances import InputError, generate
from support import wait_until

pytest.importorskip("distributed")
PLUGIN = """\
import os, sys, time
from pathlib import Path
sys.path.append(str(Path(__file__).parents[1] / "lib"))
from helper import search

def solve(instance, rng, tracker, signals=None):
    if signals:
        Path(signals, str(os.getppid())).touch()
        while not Path(signals, "go").exists():
            time.sleep(0.05)
    return search(instance, rng, tracker, iterations=10)
"""


def test_a_cluster_gives_the_same_results_though_a_worker_dies_and_the_files_go(tmp_path, cluster):
    (address, workers), instance = cluster, generate(20, horizon=3)
    (code := tmp_path / "code").mkdir()
    (signals := tmp_path / "signals").mkdir()
    (code / "mine.py").write_text(PLUGIN)
    (library := tmp_path / "lib").mkdir()
    (library / "helper.py").write_text("from gridmaint.heuristics import agh as search")
    method = f"mine={code}/mine.py:solve"
    local = bench(instance, method, out=tmp_path / "local", seeds=8).runs

    def remove_code(*_):  # The workers must get the code from us, as on another machine.
        for file in tmp_path.glob("*/*.py"):
            file.unlink()

    options = {
        "out": tmp_path / "cluster",
        "seeds": 8,
        "scheduler": address,
        "on_progress": remove_code,
    }
    with ThreadPoolExecutor(1) as background:
        running = background.submit(bench, instance, f"{method},signals={signals}", **options)
        try:
            wait_until(lambda: running.done() or len(list(signals.iterdir())) == 2)
            workers[0].kill()
        finally:
            (signals / "go").touch()
        assert running.result().runs["cost"].tolist() == local["cost"].tolist()
    assert (signals / str(workers[0].pid)).exists()


def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "gridmaint\[dask\]"'):
        bench(generate(5), "greedy", out=tmp_path, scheduler="tcp://127.0.0.1:1")
