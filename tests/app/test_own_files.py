import pandas as pd


def test_a_messy_folder_gives_its_tables_and_names_its_bad_file(cli, write_night, tmp_path):
    lab = tmp_path / "Étude [1], 2020"
    write_night(lab / "psg/P1 night1.EDF")
    write_night(lab / "psg/P2.edf", seed=1)
    (lab / "psg/P3.edf").write_text("a failed copy")
    (lab / "p1_night1_hypno.txt").write_text("0\r\n2\r\n2\r\n3\r\n", "utf-16")
    (lab / "P1_night1_artefacts.csv").write_text("Start;End\n30,0;45,0\n")
    (lab / "P2.csv").write_text("time,stage\n0,N2\n")
    (lab / "P2_spindles.csv").write_text("onset,duration\n10,1\n100,1\n")
    settings = ["dataset=files", f"dataset.path={lab}", "dataset.codes=rk", "detector=rms"]

    ran = cli(*settings, "dataset.scored=[[0,60]]", "compute.n_jobs=1", "out=out")
    assert ran.status != 0
    assert "P3.edf" in ran.err
    minutes = pd.read_csv("out/summary.csv").set_index(["subject", "stage"])["minutes"]
    assert minutes[[("P1", "N2"), ("P1", "R"), ("P2", "N2")]].tolist() == [0.75, 0, 2]
    metrics = pd.read_csv("out/metrics.csv", index_col="recording")
    assert metrics.loc["P2", ["tp", "fn"]].sum() == 1


def test_a_manifests_covariates_reach_the_summary(cli, write_night, tmp_path):
    write_night(tmp_path / "a.edf")
    (tmp_path / "a_hypnogram.txt").write_text("not a stage")
    (tmp_path / "list.csv").write_text("recording;subject;age\na.edf;s1;31,5\n")
    settings = ["dataset=files", "dataset.path=list.csv", "dataset.hypnogram=false"]

    assert cli(*settings, "detector=rms", "compute.n_jobs=1", "out=out").status == 0
    assert pd.read_csv("out/summary.csv").loc[0, ["subject", "age"]].tolist() == ["s1", 31.5]
