"""The case files and the script that the manual prints really work."""

import math
import re
from pathlib import Path

from sdv_mpi.case.gas import knudsen
from sdv_mpi.case.loader import parse_case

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
