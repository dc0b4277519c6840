"""Whatever it is given, the loader returns a case that prints and loads back, or an InputError."""

import math

from case_samples import BOX, body
from hypothesis import given, settings
from hypothesis import strategies as st

from sdv_mpi.case.loader import parse_case
from sdv_mpi.case.writer import first_difference, to_toml
from sdv_mpi.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
ratios = st.floats(0.25, 4)
texts = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=12)


@st.composite
def valid_documents(draw):
    dimensions = draw(st.integers(1, 3))
    length, density, temperature = (10.0 ** draw(st.integers(-9, 4)) for _ in range(3))
    speed = math.sqrt(temperature)

    def state():
        u = [speed * draw(st.floats(-2, 2)) for _ in range(dimensions)]
        return {"rho": density * draw(ratios), "T": temperature * draw(ratios), "u": u}

    def wall():
        return {"T": temperature * draw(ratios), "accommodation": draw(st.floats(0, 1))}

    def side():
        kind = draw(st.sampled_from(["wall", "open", "reservoir", "symmetry"]))
        return {"type": kind} | {"wall": wall, "reservoir": state}.get(kind, dict)()

    axes = "xyz"[:dimensions]
    mesh = {axis: [-length * draw(ratios), length * draw(ratios)] for axis in axes}
    mesh["cells"] = [draw(st.integers(6, 40)) for _ in axes]
    mesh["stretch"] = [draw(st.just(1) | st.floats(1, 3)) for _ in axes]
    middle = {"x": [mesh["x"][0] / 2, mesh["x"][1] / 2]}
    viscosity = draw(st.sampled_from(["kn", "mu_ref"]))
    return {
        "title": draw(texts),
        "gas": {"R": draw(ratios), viscosity: draw(ratios | st.just(math.inf))},
        "mesh": mesh,
        "velocity": {"sampling": draw(st.sampled_from(["lattice", "stratified", "fixed"]))},
        "initial": [state(), state() | middle][: draw(st.integers(1, 2))],
        "boundary": {"default": side(), "xmax": side()},
        "solid": [wall() | middle] if dimensions > 1 and draw(st.booleans()) else [],
        "time": draw(st.sampled_from([{"steady": True}, {"end": 2, "snapshots": [0, 1], "dt": 1}])),
    }


def check_round_trip(case):
    again = parse_case(to_toml(case), name=case.name)
    assert again == case
    assert first_difference(again, case) is None


def check_loads_or_is_refused(text, overrides=None):
    try:
        case = parse_case(text, overrides)
    except InputError as error:
        assert str(error)
    else:
        check_round_trip(case)


@seeded
@given(valid_documents())
def test_a_valid_case_prints_and_loads_back_exactly(document):
    check_round_trip(parse_case("", document))


KEYS = """title units gas gas.name gas.R gas.K gas.gamma gas.Pr gas.omega gas.kn gas.mu_ref
    gas.T_ref gas.length mesh mesh.x mesh.y mesh.z mesh.cells mesh.stretch velocity velocity.range
    velocity.points velocity.sampling initial initial.rho initial.T initial.p initial.u initial.x
    boundary boundary.default boundary.xmin.type boundary.xmin.T boundary.ymax.u boundary.ymax.T
    boundary.ymin.accommodation solid solid.name solid.x solid.T solid.u time time.end time.steady
    time.snapshots time.dt time.cfl time.tolerance time.method time.max_steps ensemble.seed
    ensemble.realizations""".split()  # noqa: SIM905
scalars = (
    st.floats()
    | st.floats(0, 3)
    | st.integers(-2, 50)
    | st.sampled_from([10**30, 1e-49, 1e49, None, True, "reservoir", "periodic", "air", "auto"])
    | texts
)
values = scalars | st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=2)
)


@settings(seeded, max_examples=600)
@given(st.dictionaries(st.sampled_from(KEYS), values, min_size=1, max_size=2))
def test_any_value_under_any_key_loads_or_is_refused(overrides):
    check_loads_or_is_refused(BOX, {"solid": [body()]} | overrides)


@settings(seeded, max_examples=400)
@given(st.integers(0, len(BOX)), st.integers(0, 12), st.text("01.,-e[]{}=\"'#\n xT", max_size=4))
def test_any_small_edit_loads_or_is_refused(start, length, inserted):
    check_loads_or_is_refused(BOX[:start] + inserted + BOX[start + length :])
