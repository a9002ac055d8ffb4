import pytest

PLAN = [("sit", 35), ("walk?", 2), ("run", 3)]


def test_a_rerun_skips_only_finished_and_unchanged_people(rows_of, save, daily, sheet, tmp_path, capsys):
    def skipped(*flags):
        assert daily("summary", *flags) == 0
        return [line.split()[3].rstrip(":") for line in capsys.readouterr().out.splitlines() if "skipped" in line]

    save(rows_of(PLAN), "A.csv")
    assert skipped() == []
    for entry in (tmp_path / "out" / ".wearseg-cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:100])
    assert skipped() == []
    assert skipped("--date-order", "dmy") == []
    assert skipped() == []
    save(rows_of(PLAN), "B.csv")
    assert skipped() == ["A"]
    first = sheet("result_1.xlsx")
    assert skipped() == ["A", "B"]
    assert sheet("result_1.xlsx") == first
    save(rows_of([("run", 6)]), "A.csv")
    assert skipped() == ["B"]
    assert sheet("result_1.xlsx")[0]["vigorous_h"] == 0.1


def test_a_dask_cluster_gives_the_same_results(rows_of, save, daily, sheet, tmp_path):
    distributed = pytest.importorskip("distributed")
    save(rows_of(PLAN), "A.csv")
    save(rows_of(PLAN[::-1], seed=1), "B.csv")
    save(b"", "C.csv")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        for action in ("summary", "report"):
            assert daily(action, "--scheduler", cluster.scheduler_address, out="dask") == 0
            assert daily(action) == 0
        assert cluster.scheduler.n_tasks == 2 * (3 + 1)  # The files, and the work that they share.
    for name, index in (("result_1.xlsx", 0), ("result_1.xlsx", "problems"), ("result_2.xlsx", 0), ("alerts.xlsx", 0)):
        assert sheet(name, index, "dask") == sheet(name, index) != []
    assert (tmp_path / "dask" / "met" / "B.csv").read_bytes() == (tmp_path / "out" / "met" / "B.csv").read_bytes()
