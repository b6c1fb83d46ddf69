"""How one arm moves through a block of the day's plan: turns of the forearm, reaches and oscillations."""

from dataclasses import dataclass

import numpy as np

from wearable_assets.samples import WRISTS, BoolArray, FloatArray, IntArray, Wrist
from wearable_assets.simulate.disturbances import GRAVITY_M_S2
from wearable_assets.simulate.person import Person, Stream, Wearing, random_stream
from wearable_assets.simulate.routine import BLOCK_S, TICK_S, Activity

# A posture is the forearm's elevation + i × its roll, in radians.
RESTING_POSTURE = -0.25 + 0.5j
_HANGING_POSTURE = -1.2 + 1.2j
_LARGEST_TURN_RAD = 2.0

# By Activity: the chance that a healthy arm moves when it has an occasion to.
_CHANCE_DOMINANT = np.array([0.07, 0.8, 0.8, 0.04, 0.0, 0.3, 0.0, 0.0])
_CHANCE_OTHER = np.array([0.07, 0.8, 0.04, 0.8, 0.0, 0.3, 0.0, 0.0])
_OCCASION_S = (1.8, 5.0)
_POSTURE_CHANGES_PER_H = 2.5
_TASKS = (Activity.TWO_HANDED, Activity.DOMINANT_HAND, Activity.OTHER_HAND)

# The wrist travels on an arc about the elbow and the shoulder, so a reach turns the forearm by length / radius.
_REACH_M, _REACH_RADIUS_M = 0.24, 0.4
_LEAN_M = 0.02
_WITH_A_DRIP = 0.7  # how often and how far that arm moves, as a share

# An adult's usual walk, at 1.2 m/s.
_STEP_M, _STEP_HZ, _LEG_M = 0.66, 1.8, 0.9
_RISE_LEFT_BY_KNEES = 0.6
_SWING_G = 0.15


@dataclass(frozen=True)
class Motion:
    """One block's movement, in seconds since the block began and in the watch's axes (y along the forearm).

    turns: rows of start, duration, x, y, z, in order and without overlap. Gravity turns to that unit vector.
        The first row is the posture at the start.
    pulses: rows of start, duration, frequency, x, y, z, which add up. With frequency 0 a row is a minimum-jerk reach
        and the vector is its displacement over duration², in g. Otherwise it is an oscillation of that amplitude.
    """

    turns: FloatArray
    pulses: FloatArray
    last_posture: complex


@dataclass(frozen=True)
class _Occasions:
    """The moments, a few seconds apart and common to both arms, at which an arm may move.

    size and slowness are multiples of an average healthy reach, and impairment is the severity that shows in it.
    """

    start_s: FloatArray
    length_s: FloatArray
    activity: IntArray
    moves: BoolArray
    size: FloatArray
    slowness: FloatArray
    impairment: FloatArray


def arm_motion(person: Person, wearing: Wearing, wrist: Wrist, block: int, plan: IntArray, posture: complex) -> Motion:
    """The movement that carries out `plan`, from the posture in which the block before ended."""
    body = random_stream(person, wearing, Stream.BOTH_ARMS, block)
    rng = random_stream(person, wearing, Stream.ARM, block, WRISTS.index(wrist))

    weak = wrist == person.affected_side

    def severity(seconds: FloatArray) -> FloatArray:
        return wearing.severity_at((block * BLOCK_S + seconds) / 3600) * (person.affected_side is not None)

    length_s = body.uniform(*_OCCASION_S, int(BLOCK_S / _OCCASION_S[0]))
    start_s = np.cumsum(length_s) - length_s
    inside = start_s + length_s < BLOCK_S
    start_s, length_s = start_s[inside], length_s[inside]
    freedom = _WITH_A_DRIP if wrist == wearing.drip else 1.0
    occasions = _occasions(person, wrist, plan, start_s, length_s, weak * severity(start_s), freedom, body, rng)

    n = len(start_s)
    duration_s = np.minimum(0.85 * occasions.slowness * rng.lognormal(0, 0.22, n), 0.9 * length_s)
    turns, last_posture = _turns(occasions, duration_s, posture, rng)
    walking = _walking(person, plan, severity(TICK_S * np.arange(len(plan), dtype=float)), weak, body)
    trunk = _trunk(start_s, occasions.activity, random_stream(person, wearing, Stream.TRUNK, block), rng)
    pulses = np.concatenate([*_reaches(occasions, duration_s, rng), trunk, *walking])
    pulses = pulses[_within_wear(pulses, plan)]
    if wrist == "left":
        turns[:, 2] *= -1
        pulses[:, 3] *= -1
    return Motion(turns, pulses, last_posture)


def _occasions(
    person: Person,
    wrist: Wrist,
    plan: IntArray,
    start_s: FloatArray,
    length_s: FloatArray,
    severity: FloatArray,
    freedom: float,
    body: np.random.Generator,
    rng: np.random.Generator,
) -> _Occasions:
    n = len(start_s)
    activity = plan[(start_s // TICK_S).astype(int)]
    dominant = wrist == person.dominant_side
    chance = _CHANCE_DOMINANT[activity] if dominant else _CHANCE_OTHER[activity] * (1 - person.handedness)
    together, shared_draw, shared_size = body.random(n) < 0.6, body.random(n), body.lognormal(0, 0.35, n)
    moves = np.where(together, shared_draw, rng.random(n)) < freedom * chance * (1 - 0.9 * severity)

    # Turning over in bed takes a few movements, and carries a weak arm along.
    asleep = activity == Activity.SLEEP
    turning_over = body.random(n) < _POSTURE_CHANGES_PER_H * length_s / 3600
    moves |= asleep & (np.convolve(turning_over, np.ones(3))[:n] > 0)

    size = freedom * person.reach_size * shared_size * (1 - 0.8 * severity * (1 - 0.6 * person.compensation))
    size *= np.where(activity == Activity.REST, 0.5, 1.0) * (1.0 if dominant else 1 - person.handedness / 2)
    slowness = (1 + 0.8 * severity) / person.tempo

    # In someone else's hands a weak arm makes large, smooth movements that say nothing about its strength.
    passive = (activity == Activity.CARE) & (rng.random(n) < 0.6 * severity)
    return _Occasions(
        start_s,
        length_s,
        activity,
        moves | passive,
        np.where(passive, 0.9 * shared_size, size),
        np.where(passive, 1.4, slowness),
        np.where(passive, 0.0, severity),
    )


def _turns(
    occasions: _Occasions, reach_s: FloatArray, posture: complex, rng: np.random.Generator
) -> tuple[FloatArray, complex]:
    """At each occasion the forearm goes a share of the way to a new posture. An arm that is awake never quite stops."""
    activity, moves, n = occasions.activity, occasions.moves, len(reach_s)
    asleep, walking, off = (activity == kind for kind in (Activity.SLEEP, Activity.WALKING, Activity.WATCH_OFF))
    goal = RESTING_POSTURE + rng.normal(0, 0.55, n) + 1j * rng.normal(0, 0.8, n)
    goal = np.where(asleep, rng.uniform(-1.4, 1.4, n) + 1j * rng.uniform(-4, 4, n), goal)
    goal = np.where(walking, _HANGING_POSTURE + 0.1 * (goal - RESTING_POSTURE), goal)
    reach_share = np.minimum(_REACH_M / _REACH_RADIUS_M * occasions.size, 1)  # a new posture is about a radian away
    share = np.where(moves, reach_share, 0.04 * (1 - 0.7 * occasions.impairment))
    share = np.select([off, asleep, walking], [0.0, np.minimum(0.6 * occasions.size, 1) * moves, 0.5], share)
    put_down = off & ~np.concatenate([[True], off[:-1]])
    share[put_down] = 1.0
    goal[put_down] = 1.5j

    turning = share > 0
    path = [posture]
    for target, part in zip(goal[turning].tolist(), share[turning].tolist(), strict=True):
        step = part * (target - posture)
        angle = abs(step)
        posture += step if angle < _LARGEST_TURN_RAD else step * _LARGEST_TURN_RAD / angle
        path.append(posture)
    elevation, roll = np.array(path).real, np.array(path).imag

    duration_s = np.where(moves, reach_s * np.where(asleep, 2.0, 1.3), occasions.length_s)
    return np.column_stack(
        [
            np.concatenate([[-1.0], occasions.start_s[turning]]),
            np.concatenate([[1.0], np.minimum(duration_s, occasions.length_s)[turning]]),
            np.cos(elevation) * np.sin(roll),
            np.sin(elevation),
            np.cos(elevation) * np.cos(roll),
        ]
    ), posture


def _reaches(occasions: _Occasions, duration_s: FloatArray, rng: np.random.Generator) -> list[FloatArray]:
    """Reaches, each one piece when healthy and several that overlap and stray when impaired (Rohrer et al. 2002)."""
    moves = occasions.moves
    start_s, duration_s, n = occasions.start_s[moves], duration_s[moves], int(moves.sum())
    impairment, size, slowness = occasions.impairment[moves], occasions.size[moves], occasions.slowness[moves]
    direction = _directions(n, rng)
    distance_m = _REACH_M * size * rng.lognormal(0, 0.25, n) * duration_s / (0.85 * slowness)

    pieces = 1 + rng.binomial(4, 0.04 + 0.6 * impairment)
    reach = np.repeat(np.arange(n), pieces)
    place = np.arange(len(reach)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    piece_s = (duration_s / (1 + 0.45 * (pieces - 1)))[reach]
    heading = direction[reach] + (0.15 + 0.35 * impairment[reach, None]) * _directions(len(reach), rng)
    piece_g = (distance_m / pieces)[reach] * rng.lognormal(0, 0.2, len(reach)) / piece_s**2 / GRAVITY_M_S2
    piece_start_s = start_s[reach] + 0.45 * piece_s * place
    reaches = _rows(piece_start_s, piece_s, 0.0, heading * piece_g[:, None])

    # Some reaches end on an object, with a knock that grows with their speed; some go on to rub, stir or brush.
    speed_m_s, then = distance_m / duration_s, rng.random(n)
    knock_g = (0.45 * speed_m_s * rng.lognormal(0, 0.45, n))[:, None] * _directions(n, rng)
    knocks = _rows(start_s + 0.9 * duration_s, 0.3, rng.uniform(4, 9, n), knock_g)
    rub_g = (0.7 * speed_m_s)[:, None] * _directions(n, rng)
    rubs = _rows(start_s + duration_s, rng.uniform(1, 3, n), rng.uniform(1.5, 3.5, n) / slowness, rub_g)
    return [reaches, knocks[then < 0.5], rubs[then > 0.9 + 0.1 * impairment]]


def _trunk(
    start_s: FloatArray, activity: IntArray, shared: np.random.Generator, own: np.random.Generator
) -> FloatArray:
    """Whichever hand works, the trunk leans a little with it and carries both arms, even one that is paralysed."""
    n = len(start_s)
    leans = np.isin(activity, _TASKS) & (shared.random(n) < 0.5)
    duration_s, distance_m = shared.uniform(0.9, 1.6, n), _LEAN_M * shared.lognormal(0, 0.6, n)
    lean_g = (distance_m / duration_s**2 / GRAVITY_M_S2)[:, None] * _directions(n, own)
    return _rows(start_s, duration_s, 0.0, lean_g)[leans]


def _walking(
    person: Person, plan: IntArray, severity: FloatArray, weak: bool, body: np.random.Generator
) -> list[FloatArray]:
    """The trunk rises and falls once a step, which both wrists feel alike. Each arm swings once a stride.

    A stroke weakens the leg with the arm, so the person walks more slowly, with shorter steps and fewer of them. The
    body vaults over the leg, rising by step² / (8 × leg), so the bounce falls with the square of the speed.
    """
    edges = np.flatnonzero(np.diff(plan == Activity.WALKING, prepend=False, append=False))
    first, end = edges[::2], edges[1::2]
    start_s, duration_s = TICK_S * first.astype(float), TICK_S * (end - first).astype(float)
    pace = body.lognormal(0, 0.15, len(plan))[first] * (1 - 0.7 * severity[first])  # a share of the usual speed
    step_m, step_hz = _STEP_M * np.sqrt(pace), _STEP_HZ * person.tempo * np.sqrt(pace)
    rise_m = _RISE_LEFT_BY_KNEES * step_m**2 / (8 * _LEG_M)
    bounce_g = np.outer(rise_m / 2 * (2 * np.pi * step_hz) ** 2 / GRAVITY_M_S2, [0.3, -0.94, 0.15])
    swing_g = np.outer(_SWING_G * person.reach_size * pace * (1 - 0.85 * weak * severity[first]), [0.3, 0.0, 0.95])
    return [_rows(start_s, duration_s, step_hz / 2, swing_g), _rows(start_s, duration_s, step_hz, bounce_g)]


def _within_wear(pulses: FloatArray, plan: IntArray) -> BoolArray:
    """The pulses that end inside the block, with the watch still on the wrist."""
    last_tick = (np.ceil((pulses[:, 0] + pulses[:, 1]) / TICK_S) - 1).astype(int)
    return np.append(plan != Activity.WATCH_OFF, False)[np.minimum(last_tick, len(plan))]


def _directions(n: int, rng: np.random.Generator) -> FloatArray:
    vectors = rng.normal(size=(n, 3))
    return vectors / np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]


def _rows(
    start_s: FloatArray, duration_s: FloatArray | float, frequency_hz: FloatArray | float, vector_g: FloatArray
) -> FloatArray:
    return np.column_stack([*np.broadcast_arrays(start_s, duration_s, frequency_hz), vector_g])
