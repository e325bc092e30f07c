"""Many analyses at once: on local processes, and on a Dask cluster on loopback."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.batches.executors import SeparateProcesses
from tests.support import assert_digits, invoke, noise_table, python, strict_json

NAMES = ["../Côte d'Ivoire", "=<b>K</b>", "short"]
QUICK = {"by": "country", "runs": 0, "lags": 1}


@pytest.fixture(scope="module")
def long():
    groups = [
        noise_table(rows, "ab", seed).assign(
            country=name, year=range(1970, 1970 + rows)
        )
        for seed, (name, rows) in enumerate(zip(NAMES, (40, 45, 3)))
    ]
    return pd.concat(groups).sort_values("year").reset_index(drop=True)


@pytest.fixture(scope="module")
def expected(long, tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    with ThreadPoolExecutor(1) as executor:
        return pvb.batch(long, output=folder, executor=executor, **QUICK).table, folder


def test_a_bad_group_is_recorded_and_costs_the_others_nothing(long, expected):
    table, folder = expected
    assert list(table["status"]) == ["done", "done", "failed"]
    assert "needs at least" in table["message"][2]
    alone = pvb.fit_var(long[long["country"] == NAMES[1]].drop(columns="country"))
    assert_digits(table["largest_root"][1], alone.root_moduli[0])
    page = (folder / "index.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "'=<b>K" in (folder / "summary.csv").read_text("utf-8")
    for report in table["report"][:2]:
        assert f'href="{report}"' in page and (folder / report).parent.name == "reports"


@pytest.mark.slow
def test_the_command_and_a_rerun_that_does_only_what_changed(long, expected, tmp_path):
    file, folder = tmp_path / "long.csv", tmp_path / "out"
    words = ["batch", file, "--by", "country", "--runs", 0, "--lags", 1, "-o", folder]
    long.to_csv(file, index=False)
    result = invoke(*words, "--workers", 2)
    assert result.exit_code == 2 and "Worked on 3" in result.stderr
    assert (folder / "summary.csv").read_bytes() == (
        expected[1] / "summary.csv"
    ).read_bytes()

    good = long[long["country"] != "short"].copy()
    good.to_csv(file, index=False)
    result = invoke(*words)
    assert result.exit_code == 0 and "Worked on 0" in result.stderr
    good.iloc[-1, 0] += 1
    good.to_csv(file, index=False)
    assert "Worked on 1" in invoke(*words).stderr


def test_reports_from_another_version_are_made_again(long, tmp_path, monkeypatch):
    group = long[long["country"] == NAMES[1]]

    def run():
        with ThreadPoolExecutor(1) as executor:
            return pvb.batch(
                group, output=tmp_path, executor=executor, format="json", **QUICK
            )

    with monkeypatch.context() as patch:
        patch.setattr("pyvarbridge.batches.resuming.__version__", "0.1.0")
        report = tmp_path / run().table["report"][0]
        report.write_text("from the older version")
        assert run().computed == 0
        assert report.read_text() == "from the older version"
    assert run().computed == 1
    assert strict_json(report.read_text())["fit"]["nobs"] == 44
    assert run().computed == 0


def test_a_structured_array_is_a_table_of_groups(long, expected, tmp_path):
    records = long[long["country"] == NAMES[1]].to_records(index=False)
    with ThreadPoolExecutor(1) as executor:
        table = pvb.batch(
            records, output=tmp_path, executor=executor, format="json", **QUICK
        ).table
    assert list(table["group"]) == [NAMES[1]]
    assert_digits(table["largest_root"][0], expected[0]["largest_root"][1])


@pytest.mark.slow
@pytest.mark.r
def test_a_rerun_checks_the_groups_once_r_works(long, tmp_path):
    file, folder = tmp_path / "long.csv", tmp_path / "out"
    long[long["country"] == NAMES[1]].to_csv(file, index=False)
    words = ["batch", file, "--by", "country", "--runs", 0, "--lags", 1, "-o", folder]
    no_r = {"R_HOME": tmp_path}
    for environment, computed, check in [
        (no_r, 1, "not checked"),
        (no_r, 0, "not checked"),
        ({}, 1, "passed"),
    ]:
        child = python("-m", "pyvarbridge", *words, **environment)
        assert f"Worked on {computed}" in child.stderr
        assert list(pd.read_csv(folder / "summary.csv")["check"]) == [check]


def test_a_dead_worker_fails_only_its_own_task():
    with SeparateProcesses(1) as executor:
        dead, alive = executor.submit(os._exit, 1), executor.submit(abs, -2)
        assert isinstance(dead.exception(), BrokenProcessPool) and alive.result() == 2


@pytest.mark.slow
def test_a_killed_worker_is_recorded_and_its_group_done_again(long, expected, tmp_path):
    def kill_the_first_worker():
        deadline = time.monotonic() + 60
        while not (children := set(multiprocessing.active_children()) - before):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        children.pop().kill()

    before = set(multiprocessing.active_children())
    threading.Thread(target=kill_the_first_worker, daemon=True).start()
    table = pvb.batch(long, output=tmp_path, workers=1, **QUICK).table
    assert "A worker died" in table["message"][0]
    assert table.drop(columns="message").equals(expected[0].drop(columns="message"))


def test_a_batch_of_numbers_draws_nothing(long, expected, tmp_path, monkeypatch):
    monkeypatch.delattr("pyvarbridge.plots.panel.Card.laid_out")
    with ThreadPoolExecutor(1) as executor:
        table = pvb.batch(
            long, output=tmp_path, executor=executor, format="json", **QUICK
        ).table
    assert table.drop(columns="report").equals(expected[0].drop(columns="report"))
    found = strict_json((tmp_path / table["report"][1]).read_text())
    assert found["fit"]["nobs"] == 44 and not list(tmp_path.glob("reports/*.html"))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(
    long, expected, tmp_path
):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **settings) as cluster:
        address = cluster.scheduler_address
        killed = []

        def kill_one_at_work():
            for _ in range(6000):
                for worker in list(cluster.scheduler.workers.values()):
                    if worker.processing:
                        killed.append(worker.pid)
                        return os.kill(
                            worker.pid, getattr(signal, "SIGKILL", signal.SIGTERM)
                        )
                time.sleep(0.01)

        threading.Thread(target=kill_one_at_work, daemon=True).start()
        table = pvb.batch(long, output=tmp_path, scheduler=address, **QUICK).table
    assert killed and table.equals(expected[0])


def test_a_bad_option_is_refused_before_any_work(long, tmp_path):
    with pytest.raises(pvb.DataError, match="deterministic must be"):
        pvb.batch(long, by="country", output=tmp_path / "out", deterministic="c")
    assert not (tmp_path / "out").exists()
