"""The case files and the script that the manual prints really work."""

import math
import re
import shlex
from pathlib import Path

from commands import succeeds

from sdv_mpi.case.gas import knudsen
from sdv_mpi.case.loader import load_case, parse_case

DOCS = Path(__file__).parents[2] / "docs"


def first_block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)[1]


def test_the_case_file_example_is_argon_at_kn_1():
    assert round(knudsen(parse_case(first_block("case-file.md", "toml"))), 2) == 1


def test_the_tutorials_beam_loses_nearly_the_free_molecular_heat(tmp_path, monkeypatch, capsys):
    coarse = first_block("tutorial.md", "toml").replace("[48, 32]", "[12, 8]")
    (tmp_path / "beam.toml").write_text(coarse, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(first_block("tutorial.md", "python"), {})
    thin, middle, dense = map(float, re.findall(r"Pa: (\S+)", capsys.readouterr().out))
    # At 100 Pa: the mass that strikes 50 micrometres of surface, times 2 R dT.
    free_molecular = 100 / math.sqrt(2 * math.pi * 208.13 * 300) * 50e-6 * 2 * 208.13 * 30
    assert 0.95 < thin / free_molecular < 1
    assert 1 < dense / middle < middle / thin < 10


def test_the_nozzle_tutorial_is_the_job_and_its_commands_work(tmp_path, monkeypatch, capsys):
    page, text = "tutorial-nozzle.md", first_block("tutorial-nozzle.md", "toml")
    monkeypatch.chdir(tmp_path)
    Path("contour.csv").write_text(first_block(page, "csv"), encoding="utf-8")
    Path("nozzle.toml").write_text(text, encoding="utf-8")
    assert load_case("nozzle.toml") == load_case(DOCS.parent / "jobs" / "nozzle.toml")

    coarse = text.replace("[30e-6, 20e-6]", "[70e-6, 40e-6]").replace("nitrogen", "argon")
    coarse = coarse.replace("realizations = 8", "realizations = 1\n[velocity]\nangles = 8")
    Path("nozzle.toml").write_text(coarse, encoding="utf-8")
    commands = re.findall(r"^    python -m sdv_mpi (.*)", (DOCS / page).read_text("utf-8"), re.M)
    for command in commands:
        succeeds(*shlex.split(command.replace("15e-6,10e-6", "9e-5,5e-5").replace("-M 2", "-M 1")))
    assert Path("nozzle.png").exists() and Path("fine.nc").exists()
    exec(first_block(page, "python"), {})
    # Argon at 300 K leaves at 57 s at the most.
    assert 40 < float(re.search(r"Isp (\S+) s", capsys.readouterr().out)[1]) < 57
