import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from gridmaint.benchmarks import bench
from gridmaint.instances import InputError, generate
from support import wait_until

distributed = pytest.importorskip("distributed")
DASK = Path(sys.executable).with_name("dask")
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
PLUGIN = """\
import os, time
from pathlib import Path
from helper import search

def solve(instance, rng, tracker, signals=None):
    if signals:
        Path(signals, str(os.getppid())).touch()
        while not Path(signals, "go").exists():
            time.sleep(0.05)
    return search(instance, rng, tracker, iterations=10)
"""


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:

        def launch(*arguments):
            process = subprocess.Popen([DASK, *arguments, *LOOPBACK], stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        notice = tmp_path / "scheduler.json"
        launch("scheduler", "--port", "0", "--scheduler-file", notice)
        wait_until(lambda: notice.exists() and notice.read_text().endswith("}"))
        address = json.loads(notice.read_text())["address"]
        workers = [launch("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_gives_the_same_results_though_a_worker_dies_and_the_files_go(tmp_path, cluster):
    (address, workers), instance = cluster, generate(20, horizon=3)
    (code := tmp_path / "code").mkdir()
    (signals := tmp_path / "signals").mkdir()
    (code / "mine.py").write_text(PLUGIN)
    (code / "helper.py").write_text("from gridmaint.heuristics import agh as search")
    method = f"mine={code}/mine.py:solve"
    local = bench(instance, method, out=tmp_path / "local", seeds=8).runs

    def remove_code(*_):  # The workers must get the code from us, as on another machine.
        for file in code.glob("*.py"):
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
