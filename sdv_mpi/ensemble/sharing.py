"""A realization on a team of ranks, which looks to the team's leader like one of its own.

The leader gives orders, and all members, the leader too, carry each out on their own part.
"""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import ComputationError
from ..solver.outcome import Outcome
from ..solver.part import Part, parts_of
from ..solver.problem import Problem
from ..solver.state import Arrays, Misfit, Scattered, Share, share_of
from .sizing import Teams
from .stop import Stop
from .team import MpiTeam
from .world import Value, World

if TYPE_CHECKING:
    from ..solver.ending import Ending
    from ..solver.realization import Realization


def in_teams(
    world: World, teams: Teams, stop: Stop, lead: Callable[[World, Member], Value]
) -> Value:
    """Form the teams, and call `lead` on each leader, with the world of the leaders alone.

    Collective: all ranks get the root's value, or any leader's refusal.
    """
    team, place = divmod(world.rank, teams.size)
    working = team < teams.number
    with (
        world.split(team if working else None) as members,
        world.split(0 if working and not place else None) as leaders,
    ):

        def take_part() -> Any:
            if not working:
                return None
            member = Member(MpiTeam(members), stop)
            if place:
                return member.serve()
            try:
                return lead(World(leaders), member)
            finally:
                member.dismiss()

        value = world.each(take_part)
    return world.on_root(lambda: value)


class Member:
    """One rank of a team. The methods after `obey` are the orders."""

    part: Part
    realization: Realization

    def __init__(self, team: MpiTeam, stop: Stop) -> None:
        self.team, self.stop = team, stop
        self.shares: dict[str, Share] = {}
        self.whole: Problem | None = None  # on the leader: what the parts are of

    def serve(self) -> None:
        """Follow orders until the leader dismisses the team."""
        while order := self.team.from_leader(None):
            try:
                self.obey(*order)
            except (ComputationError, Misfit):
                continue  # the leader has it too

    def order(self, *order: Any) -> Any:
        return self.obey(*self.team.from_leader(order))

    def dismiss(self) -> None:
        self.team.from_leader(())

    def obey(self, name: str, *arguments: Any) -> Any:
        try:
            return getattr(self, name)(*arguments)
        except (ComputationError, Misfit):
            raise
        except BaseException as error:  # this rank's alone: the others would wait for ever
            if isinstance(error, MemoryError):
                cure = "raise --ranks-per-realization, or use fewer ranks on a node"
                print(f"error: a rank ran out of memory: {cure}", file=sys.stderr)
            else:
                traceback.print_exc()
            sys.stderr.flush()
            self.team.comm.Abort(1)
            raise

    def divide(self) -> None:
        self.drop()
        vars(self).pop("part", None)
        if self.whole is None:
            self.part = self.team.take_over()
        else:
            parts = parts_of(self.whole, self.team.size)
            self.part = next(parts)
            for member, part in enumerate(parts, 1):
                self.team.hand_over(part, member)
        self.part.join(self.team, self.team.from_leader(self.whole and self.whole.outer))

    def drop(self) -> None:
        self.shares = {}
        vars(self).pop("realization", None)

    def start(self, index: int, small: Arrays | None, large: dict[str, tuple[int, ...]]) -> None:
        """The `large` saved arrays are given by their shapes, and are filled by `put`."""
        from ..solver.realization import Realization

        self.drop()
        saved = small and small | {name: np.broadcast_to(0.0, large[name]) for name in large}
        self.realization = Realization(self.part, index, saved)
        self._share(self.realization.restored, streamed="face_values" in (saved or ()))

    def advance(self, seconds: float) -> bool:
        self.shares = {}
        finished = self.realization.advance(seconds)
        self.stop.requested |= self.team.any(self.stop.requested)
        return finished

    def save(self) -> Arrays:
        arrays = self.realization.save()
        self._share(arrays, streamed=False)
        return arrays

    def finish(self) -> Ending:
        from ..solver.ending import RECORDED

        ending, arrays = self.realization.ending(), self.realization.save()
        self.drop()
        self._share({name: arrays[name] for name in RECORDED if name in arrays}, streamed=False)
        return ending

    def fetch(self, name: str, *place: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        return self.team.to_leader(self.shares[name].give(*place))

    def put(self, name: str, *piece: Any) -> None:
        self.shares[name].take(*piece)

    def _share(self, arrays: Arrays, streamed: bool) -> None:
        shares = {name: share_of(self.part, name, a, streamed) for name, a in arrays.items()}
        self.shares = {name: share for name, share in shares.items() if share}


class SharedRealization:
    """What the leader uses of a `Realization`. Arrays that the team holds are `Scattered`."""

    def __init__(
        self, leader: Member, problem: Problem, index: int, saved: Arrays | None = None
    ) -> None:
        self.leader, self.problem, self.index = leader, problem, index
        if leader.whole is not problem:
            leader.whole = problem
            leader.order("divide")
        large = {
            name: a.shape for name, a in (saved or {}).items() if a.ndim and not any(a.strides)
        }
        small = saved and {name: a for name, a in saved.items() if name not in large}
        leader.order("start", index, small, large)
        self.restored = self._scattered(leader.realization.restored)

    @property
    def run(self) -> Any:
        return self.leader.realization.run

    @property
    def progress(self) -> float:
        return self.leader.realization.progress

    def advance(self, seconds: float) -> bool:
        self.restored = {}
        return bool(self.leader.order("advance", seconds))

    def save(self) -> dict[str, Any]:
        return self._scattered(self.leader.order("save"))

    def outcome(self) -> Outcome:
        """The team gives up its distributions first, and then all its arrays."""
        ending = self.leader.order("finish")
        recorded = {name: array.whole() for name, array in self._scattered({}).items()}
        self.leader.order("drop")
        return ending(self.problem, recorded)

    def _scattered(self, arrays: Arrays) -> dict[str, Any]:
        order = self.leader.order
        return arrays | {
            name: Scattered(
                share.whole_shape,
                share.array.dtype,
                share.axis,
                partial(order, "fetch", name),
                partial(order, "put", name),
            )
            for name, share in self.leader.shares.items()
        }
