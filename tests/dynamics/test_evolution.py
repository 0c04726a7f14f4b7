import threading

import numpy as np
import pytest
import rebound
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from tests.support import FULL, REFERENCE
from vrr_hpc import Cluster, InputError, Measure, Model, Stars, Status, draw_stars, evolve, relax, turning_rates
from vrr_hpc.dynamics import motion, stepping
from vrr_hpc.dynamics.integrator import Integrator
from vrr_hpc.dynamics.run import Run
from vrr_hpc.dynamics.runge_kutta import INTERPOLATED_STAGES, INTERPOLATION, NODES
from vrr_hpc.numerics.threads import using_threads
from vrr_hpc.physics.field.torque_blocks import from_blocks
from vrr_hpc.physics.realisation import Realisation
from vrr_hpc.physics.units import GRAVITY

ALL = Measure(m_c=0)
EIGHT = Stars(*(REFERENCE["stars"][name] for name in ("m", "a", "e", "direction")))


def drift_of_l(stars, history):
    total = np.einsum("i,tix->tx", stars.angular_momentum, history.direction)
    return np.linalg.norm(total - total[0], axis=1) / np.linalg.norm(total[0])


def finished(run):
    for _ in run.pauses():
        pass
    return run


def test_eight_stars_move_as_in_the_reference():
    history = evolve(EIGHT, REFERENCE["motion"]["times"], measure=ALL)
    assert history.direction == pytest.approx(np.array(REFERENCE["motion"]["direction"]), abs=1e-7)
    assert np.linalg.norm(history.direction, axis=-1) == pytest.approx(1, abs=1e-15)
    assert (history.status, history.time_unit, history.time.tolist()) == (Status.OK, "t0", [0, 1, 10, 30])


def test_two_rings_turn_rigidly_about_their_summed_angular_momentum():
    stars = Stars([1, 3], [1, 2], [0, 0], [[0, 0, 1], [0.6, 0, 0.8]])
    total = stars.angular_momentum @ stars.direction
    # Ω = −m₁ m₂ P₂(0)² O₂ P₂′(cos i) L / (N L₁ L₂), where O₂ = a₁² / a₂³.
    omega = -3 * (1 / 4) * (1 / 8) * (3 * 0.8) * total / (2 * stars.angular_momentum.prod())
    history = evolve(stars, [7, 300], Model(l_max=2), ALL)
    for time, direction in zip(history.time, history.direction, strict=True):
        assert direction == pytest.approx(Rotation.from_rotvec(omega * time).apply(stars.direction.copy()), abs=1e-7)


@pytest.mark.slow
def test_planes_turn_as_in_a_newtonian_n_body_run():
    black_hole, until = 4.3e6, 1.2
    m, a, e = np.array([30.0, 60, 45, 80]), np.array([0.010, 0.0163, 0.0271, 0.0449]), np.array([0.02, 0.01, 0.02, 0.0])
    bodies = rebound.Simulation()
    bodies.G, bodies.integrator, bodies.dt = (
        GRAVITY,
        "whfast",
        2 * np.pi * np.sqrt(a[0] ** 3 / GRAVITY / black_hole) / 30,
    )
    bodies.add(m=black_hole)
    for index, (inclination, node) in enumerate([(0.1, 0), (0.5, 1), (0.3, 3), (0.45, 5)]):
        orbit = {"a": a[index], "e": e[index], "inc": inclination, "Omega": node, "M": 2.0 * index}
        bodies.add(m=m[index], primary=bodies.particles[0], **orbit)
    bodies.move_to_com()

    def normals():
        centre = bodies.particles[0]
        momenta = np.array([np.cross((star - centre).xyz, (star - centre).vxyz) for star in bodies.particles[1:]])
        return momenta / np.linalg.norm(momenta, axis=1, keepdims=True)

    start = normals()
    bodies.integrate(until)
    history = evolve(Stars(m, a, e, start), [until], Model(l_max=30), black_hole=black_hole)
    assert history.time_unit == "Myr"
    assert np.linalg.norm(normals() - start, axis=1).max() > 0.2
    assert np.linalg.norm(history.direction[0] - normals(), axis=1).max() < 2e-3


def test_interpolation_between_stages_is_exact_to_the_fifth_power():
    powers = NODES[INTERPOLATED_STAGES] ** np.arange(6)[:, None]
    assert powers @ INTERPOLATION == pytest.approx(np.eye(6), abs=1e-6)


def test_inner_stars_with_steps_of_their_own_move_as_with_one_step_for_all(monkeypatch):
    stars, repeated, repeat = draw_stars(Cluster(n_part=256)), [], stepping._repeat_inner
    reference = Integrator(stars, Model(), 1.0)

    def rates(_, flat):
        blocks = flat.reshape(reference.state.direction.shape)
        reference.state = reference.state._replace(direction=blocks)
        reference.rates()
        return reference._motion.stages.rates[0].ravel() * reference._motion.torques.unit

    exact = solve_ivp(rates, (0, 300), reference.state.direction.ravel(), "DOP853", max_step=6, rtol=1).y[:, -1]
    exact = Stars(stars.m, stars.a, stars.e, _unblocked(exact, reference)).direction
    compiled = evolve(stars, [300]).direction[0]
    monkeypatch.setattr(motion, "_LONGEST_COMPILED", 0)
    monkeypatch.setattr(stepping, "_repeat_inner", lambda *arguments: repeated.append(repeat(*arguments)))
    interpreted = evolve(stars, [300]).direction[0]
    assert repeated
    for found in (compiled, interpreted):
        assert np.sqrt(np.mean(np.sum((found - exact) ** 2, axis=1))) < 3e-5
    assert np.sqrt(np.mean(np.sum((stars.direction - exact) ** 2, axis=1))) > 0.1


def _unblocked(flat, integrator):
    return from_blocks(flat.reshape(integrator.state.direction.shape), integrator._motion.torques.order)


@pytest.mark.slow
@pytest.mark.parametrize("realisation", range(3 if FULL else 1))
def test_fiducial_cluster_keeps_its_invariants_and_nears_its_equilibrium(realisation):
    stars, measure = draw_stars(realisation=realisation), Measure(two_sided=True)
    history = evolve(stars, np.linspace(0, 1e6 if FULL else 2e4, 51), measure=measure)
    bound = np.where(history.time <= 1e5, 2e-4, 1e-3)
    assert (np.abs(history.energy_error) <= bound).all()
    assert (drift_of_l(stars, history) <= bound).all()
    if FULL:
        gap = np.abs(history.theta_c - relax(stars, measure=measure).theta_c)
        assert gap[-10:].mean() < gap[0] / np.e


@pytest.mark.parametrize(("n_part", "until"), [(4, 300.0), (128, 3000.0), (1100, 600.0)])
def test_bits_do_not_depend_on_outputs_pauses_or_threads(n_part, until):
    cluster = Realisation.of(draw_stars(Cluster(n_part=n_part)))

    def run(*times):
        return Run(cluster, np.array(times) * until, Model(), Measure(), tolerance=None)

    unbroken = finished(run(0, 0.5, 1))
    with using_threads(3):
        assert finished(run(0.1, 0.3, 1)).direction.tobytes() == unbroken.direction.tobytes()
    resumed = run(0, 0.5, 1)
    resumed.restore(finished(run(0, 0.5, 0.7)).saved())
    assert resumed.done >= 0.5 * until
    for name, values in finished(resumed).saved().items():
        assert values.tobytes() == unbroken.saved()[name].tobytes(), name


def test_a_large_cluster_is_moved_by_more_than_one_thread(monkeypatch):
    do_parts, helpers = motion._do_parts, set()
    integrator = Integrator(draw_stars(Cluster(n_part=600)), Model(), 1e-4)
    alone = list(integrator.towards(1e-3))[-1]

    def note_helper(whole, leads):
        helpers.update([] if leads else [threading.get_ident()])
        do_parts(whole, leads)

    monkeypatch.setattr(motion, "_do_parts", note_helper)
    with using_threads(2):
        assert list(integrator.towards(1e-3))[-1].tobytes() == alone.tobytes()
    assert len(helpers - {threading.get_ident()}) == 1


def test_halt_within_a_step_of_a_large_cluster_loses_only_that_step(monkeypatch):
    cluster, halt = Realisation.of(draw_stars(Cluster(n_part=600))), threading.Event()
    first, second, unbroken = (
        Run(cluster, np.array([300.0]), Model(), Measure(), tolerance=None, halt=each) for each in (halt, None, None)
    )
    move, moves = motion.ThreadedMotion.move, []

    def move_and_halt(self, begin, end):
        moves.append(move(self, begin, end))
        if len(moves) == 6:
            halt.set()

    monkeypatch.setattr(motion.ThreadedMotion, "move", move_and_halt)
    next(True for _ in first.pauses() if halt.is_set())
    assert 0 < first.done < 300
    second.restore(first.saved())
    assert finished(second).direction.tobytes() == finished(unbroken).direction.tobytes()


def test_measures_are_taken_about_the_total_angular_momentum_in_any_frame():
    stars = draw_stars(Cluster(n_part=4))
    turn = Rotation.from_rotvec([1, 2, 0.5])
    history = evolve(Stars(stars.m, stars.a, stars.e, turn.apply(stars.direction.copy())), [0], measure=ALL)
    median = np.median(np.degrees(np.arccos(stars.direction[:, 2])))
    assert (history.theta_c[0], history.thickness[0, 0]) == pytest.approx((median, median))
    assert history.axis[0, 0] == pytest.approx(turn.apply([0, 0, 1]))


@pytest.mark.parametrize("count", [1, 5, 300])
def test_stars_in_one_plane_stay_there(count):
    stars = Stars(np.ones(count), np.linspace(1, 2, count), np.full(count, 0.2), [[0, 0, 1]] * count)
    assert not turning_rates(stars).any()
    assert (evolve(stars, [1e6]).direction[0] == stars.direction).all()


def test_run_whose_energy_drifts_is_not_ok():
    with pytest.warns(UserWarning, match="tolerance"):
        history = evolve(EIGHT, [3000], measure=ALL, tolerance=0.05)
    assert history.status == Status.UNCONVERGED


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"times": [0, -1]}, "negative"),
        ({"times": [0, np.nan]}, "nan"),
        ({"times": [0, 2, 1]}, "not sorted"),
        ({"times": range(10**12)}, "beyond the limit"),
        ({"times": []}, "list of plain numbers"),
        ({"times": "soon"}, "list of plain numbers"),
        ({"times": [1], "tolerance": 0}, "tolerance"),
        ({"times": [1], "black_hole": -1}, "black_hole"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        evolve(EIGHT, measure=ALL, **arguments)


def test_tolerance_below_the_rounding_of_single_precision_acts_as_the_least_that_can_be_met():
    stars = draw_stars(Cluster(n_part=16, a_max=3))
    tight, least = (evolve(stars, [20], tolerance=each).direction for each in (1e-12, 1e-7))
    assert np.array_equal(tight, least)
