"""The folder in which a run keeps its work until the result is safe.

Each file is a NumPy .npz archive without pickles. It is replaced atomically, is covered by
checksums and carries the format version and the whole case, so it can be judged on its own.
"""

from __future__ import annotations

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..case.loader import parse_stored_case
from ..case.writer import first_difference, to_toml
from ..errors import InputError
from ..model import Case
from ..solver.state import Scattered
from .files import replacing
from .tally import RECORD_NAMES, Tally
from .trials import Factors, label_of, packed

FORMAT_VERSION = 1
PIECE = 2**20  # bytes read at a time
# A piece of work: a realization's index, or the mesh of a trial.
Task = int | Factors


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

    def state(self, task: Task) -> Path:
        name = f"realization-{task}" if isinstance(task, int) else f"mesh-{label_of(task)}"
        return self.folder / f"{name}.npz"

    def trial_states(self) -> list[Path]:
        return sorted(self.folder.glob("mesh-*.npz"))

    def states(self) -> dict[int, Path]:
        numbers = (path.stem.partition("-")[2] for path in self.folder.glob("realization-*.npz"))
        return {int(number): self.state(int(number)) for number in numbers if number.isdecimal()}

    def save_finished(self, tally: Tally) -> None:
        records = tally.records
        arrays = {name: records[name] for name in RECORD_NAMES}
        arrays |= {f"sum_{group}": flat for group, flat in tally.sums.items()}
        arrays |= packed(tally.trials)
        _save(self.finished, tally.case, arrays | {"groups": np.array(tally.groups)})
        done: list[Task] = [*self.states().keys() & tally.indices, *tally.trials]
        for task in done:
            self.state(task).unlink(missing_ok=True)

    def load_finished(self) -> Tally:
        case, arrays = _load(self.finished)
        try:
            sums = {int(key[4:]): flat for key, flat in arrays.items() if key.startswith("sum_")}
            return Tally.restore(case, int(arrays["groups"]), sums, arrays)
        except (KeyError, ValueError) as error:
            raise DamagedFile(self.finished, error) from error

    def save_state(
        self, case: Case, index: Task, state: dict[str, np.ndarray], seconds: float
    ) -> None:
        arrays = {f"state_{name}": array for name, array in state.items()}
        arrays |= {"index": np.array(index), "seconds": np.array(seconds)}
        _save(self.state(index), case, arrays)

    def load_state(self, case: Case, index: Task) -> tuple[dict[str, np.ndarray], float]:
        """A half-done realization's arrays, and the seconds spent on it.

        Large arrays come as placeholders that take no memory: two copies of a distribution may
        not fit. `fill_state` then reads them straight into the solver's own.
        """
        path = self.state(index)
        stored, arrays = _load(path, largest=PIECE)
        if first_difference(case, stored) or not np.array_equal(arrays.get("index", []), index):
            raise DamagedFile(path, "it belongs to another run")
        state = {key[6:]: array for key, array in arrays.items() if key.startswith("state_")}
        return state, float(arrays.get("seconds", 0))

    def fill_state(self, index: Task, state: dict[str, np.ndarray]) -> None:
        with _opened(self.state(index)) as archive:
            for name, array in state.items():
                _read(archive, f"state_{name}", into=array)

    def case_in(self, path: Path) -> Case:
        return _load(path, largest=0)[0]


def _save(path: Path, case: Case, arrays: dict[str, np.ndarray]) -> None:
    # NumPy's own text takes four bytes a letter, too many for a stored surface.
    text = np.frombuffer(to_toml(case).encode(), np.uint8) if case.shaped else to_toml(case)
    header = {"format_version": FORMAT_VERSION, "case": text, "case_name": case.name}
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, value in (header | arrays).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _write(member, value)


def _write(member: IO[bytes], value: Any) -> None:
    if not isinstance(value, Scattered):
        return np.lib.format.write_array(member, np.asarray(value, order="C"), allow_pickle=False)
    header = {"descr": value.dtype.str, "fortran_order": False, "shape": value.shape}
    np.lib.format.write_array_header_1_0(member, header)
    for piece in value.pieces():
        member.write(piece.data)


def _load(path: Path, largest: float = math.inf) -> tuple[Case, dict[str, np.ndarray]]:
    with _opened(path) as archive:
        version = int(_read(archive, "format_version"))
        if version <= FORMAT_VERSION:
            stored = _read(archive, "case")
            text = stored.tobytes().decode() if stored.ndim else str(stored)
            case = parse_stored_case(text, name=str(_read(archive, "case_name")))
            names = [name.removesuffix(".npy") for name in archive.namelist()]
            return case, {name: _read(archive, name, largest) for name in names}
    raise InputError(
        f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}: "
        "upgrade sdv_mpi"
    )


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except PermissionError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except MemoryError:
        raise
    except Exception as error:  # damage can surface as almost anything
        raise DamagedFile(path, error) from error


def _read(
    archive: zipfile.ZipFile, name: str, largest: float = math.inf, into: np.ndarray | None = None
) -> np.ndarray:
    """One array, or a placeholder if it has more than `largest` bytes."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, transposed, dtype = np.lib.format.read_array_header_1_0(member)
        size = math.prod(shape) * dtype.itemsize
        # The checksum is tested on reading the last byte, so the header must account for them all.
        stored = archive.getinfo(f"{name}.npy").file_size - member.tell()
        if dtype.hasobject or transposed or size != stored:
            raise ValueError(f"{name} is not a plain array")
        if size > largest:
            return np.broadcast_to(np.zeros((), dtype), shape)
        array = np.empty(shape, dtype) if into is None else into
        if (array.shape, array.dtype) != (shape, dtype):
            raise ValueError(f"{name} has another shape or type than expected")
        if isinstance(array, Scattered):
            array.fill(member.read)
            return array
        flat, step = array.reshape(-1) if array.flags.c_contiguous else array.flat, PIECE // 8
        for start in range(0, array.size, step):
            flat[start : start + step] = np.frombuffer(member.read(step * dtype.itemsize), dtype)
    return array
