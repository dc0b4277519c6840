"""The folder in which a run keeps its work until the result is safe.

Each file is a NumPy .npz archive without pickles. It is replaced atomically, is covered by
checksums and carries the format version and the whole case, so it can be judged on its own.
"""

from __future__ import annotations

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..case.loader import parse_case
from ..case.model import Case
from ..case.writer import first_difference, to_toml
from ..errors import InputError
from .files import replacing
from .tally import RECORD_NAMES, Tally

FORMAT_VERSION = 1


class DamagedFile(InputError):
    """A checkpoint file or a result cannot be read."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(path, str(cause) or type(cause).__name__)

    def __str__(self) -> str:
        return "{} is damaged ({})".format(*self.args)


@dataclass(frozen=True)
class Checkpoint:
    """One file for all finished realizations, and one for each that is half done."""

    folder: Path

    @classmethod
    def beside(cls, output: Path) -> Checkpoint:
        return cls(output.with_name(f"{output.name}.checkpoint"))

    @property
    def finished(self) -> Path:
        return self.folder / "finished.npz"

    def state(self, index: int) -> Path:
        return self.folder / f"realization-{index}.npz"

    def states(self) -> dict[int, Path]:
        numbers = (path.stem.partition("-")[2] for path in self.folder.glob("realization-*.npz"))
        return {int(number): self.state(int(number)) for number in numbers if number.isdecimal()}

    def save_finished(self, tally: Tally) -> None:
        records = tally.records
        arrays = {name: records[name] for name in RECORD_NAMES}
        arrays |= {f"sum_{group}": flat for group, flat in tally.sums.items()}
        _save(self.finished, tally.case, arrays | {"groups": np.array(tally.groups)})
        for index in self.states().keys() & tally.indices:
            self.state(index).unlink(missing_ok=True)

    def load_finished(self) -> Tally:
        case, arrays = _load(self.finished)
        try:
            sums = {int(key[4:]): flat for key, flat in arrays.items() if key.startswith("sum_")}
            return Tally.restore(case, int(arrays["groups"]), sums, arrays)
        except (KeyError, ValueError) as error:
            raise DamagedFile(self.finished, error) from error

    def save_state(
        self, case: Case, index: int, state: dict[str, np.ndarray], seconds: float
    ) -> None:
        arrays = {f"state_{name}": array for name, array in state.items()}
        arrays |= {"index": np.array(index), "seconds": np.array(seconds)}
        _save(self.state(index), case, arrays)

    def load_state(self, case: Case, index: int) -> tuple[dict[str, np.ndarray], float]:
        """A half-done realization's arrays, and the seconds spent on it."""
        path = self.state(index)
        stored, arrays = _load(path)
        if first_difference(case, stored) or arrays.get("index") != index:
            raise DamagedFile(path, "it belongs to another run")
        state = {key[6:]: array for key, array in arrays.items() if key.startswith("state_")}
        return state, float(arrays.get("seconds", 0))

    def case_in(self, path: Path) -> Case:
        """The case of one of the files, without reading its large arrays."""
        return _load(path, header_only=True)[0]


def _save(path: Path, case: Case, arrays: dict[str, np.ndarray]) -> None:
    header = {"format_version": FORMAT_VERSION, "case": to_toml(case), "case_name": case.name}
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, value in (header | arrays).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)


def _load(path: Path, header_only: bool = False) -> tuple[Case, dict[str, np.ndarray]]:
    def read(archive: zipfile.ZipFile, name: str) -> np.ndarray:
        with archive.open(f"{name}.npy") as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # the checksum is tested only on reaching the end
                raise ValueError(f"{name} is longer than its header says")
        return array

    try:
        with zipfile.ZipFile(path) as archive:
            version = int(read(archive, "format_version"))
            if version <= FORMAT_VERSION:
                case = parse_case(str(read(archive, "case")), name=str(read(archive, "case_name")))
                names = [] if header_only else [n.removesuffix(".npy") for n in archive.namelist()]
                return case, {name: read(archive, name) for name in names}
    except PermissionError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except MemoryError:
        raise
    except Exception as error:  # damage can surface as almost anything
        raise DamagedFile(path, error) from error
    raise InputError(
        f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}: "
        "upgrade sdv_mpi"
    )
