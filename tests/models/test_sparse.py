"""Sparse gains in a network and in a scenario, against the full form of the same network."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import wattwait as ww
from wattwait.harness.measuring.estimate import estimate_of
from wattwait.models.network.coupling import sparse_input, systems
from wattwait.models.network.digests import content_digest
from wattwait.models.network.interference import entry, from_sparse
from wattwait.models.network.network import count_of_gains, keys_of
from wattwait.models.scenarios.deployment import audible
from wattwait.models.scenarios.registry import SCENARIOS
from wattwait.models.support import limits

REST = {"noise": 0.1, "p_max": 1.0, "p_circuit": 0.5}
RNG = np.random.default_rng(0)
BETA = RNG.random((9, 9)) * (RNG.random((9, 9)) < 0.3) * (1 - np.eye(9))
BETA[[0, 4, 8]] = 0.0
ALPHA, SERVING = 5 + RNG.random(9), np.array([2, 2, 1, 1, 5, 5, 5, 3, 6])
FORMS = {
    "gain": (BETA + np.diag(ALPHA), {}),
    "beta": (BETA, {"alpha": ALPHA}),
    "cell_gain": (BETA[:7] + (np.arange(7)[:, None] == SERVING), {"serving": SERVING}),
}


@pytest.fixture
def always_sparse(monkeypatch):
    monkeypatch.setattr(sparse_input, "_MOST_ALWAYS_FULL", 0)


def made(key, kind=sparse.csr_array):
    matrix, others = FORMS[key]
    return ww.Network(**{key: kind(matrix)}, **others, **REST)


def peak_bytes(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("key", FORMS)
@pytest.mark.parametrize(
    "kind", ["csr_array", "csc_matrix", "coo_array", "lil_matrix", "dok_array", "dia_array", "bsr_array"]
)
def test_a_small_one_is_the_same_network_as_the_full_one(key, kind):
    network = made(key, getattr(sparse, kind))
    assert not network.interference.is_sparse
    assert content_digest(network) == content_digest(made(key, np.array))


@pytest.mark.parametrize("key", FORMS)
def test_it_stays_sparse_and_has_the_same_gains(always_sparse, key):
    network, full = made(key), made(key, np.array)
    for each in (network, network.replace(rho=2), pickle.loads(pickle.dumps(network)), ww.Network(**keys_of(network))):
        beta = each.interference
        assert beta.is_sparse
        assert not any(array.flags.writeable for array in beta.arrays)
        assert content_digest(each.replace(rho=1)) == content_digest(network)
        entries = [[entry(beta, k, j) for j in range(9)] for k in range(9)]
        for found in (each.beta, beta.sparse().toarray(), entries):
            np.testing.assert_array_equal(found, full.beta)
        np.testing.assert_array_equal(each.alpha, full.alpha)
        np.testing.assert_array_equal(beta.cell_gain(), full.interference.cell_gain())
    assert count_of_gains(network) == count_of_gains(full)
    assert beta.count_of_pairs() == full.interference.count_of_pairs() == np.count_nonzero(full.beta)


def test_the_digest_knows_where_a_gain_is(always_sparse):
    places = (0, 1), (0, 2), (1, 2)
    matrices = (sparse.coo_array(([0.5], ([k], [j])), shape=(3, 3)) for k, j in places)
    assert len({content_digest(ww.Network(alpha=1, beta=each, **REST)) for each in matrices}) == 3


def test_a_mostly_full_one_is_stored_full(always_sparse):
    assert not ww.Network(gain=sparse.csr_array(np.ones((4, 4))), **REST).interference.is_sparse


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_array])
def test_the_users_matrix_is_neither_changed_nor_kept(always_sparse, kind):
    matrix = kind(FORMS["gain"][0])
    network = ww.Network(gain=matrix, **REST)
    np.testing.assert_array_equal(matrix.toarray(), FORMS["gain"][0])
    matrix.data[:] = 7.0
    np.testing.assert_array_equal(network.beta, BETA)


def test_repeated_entries_add_up_without_overflow():
    matrix = sparse.coo_array((np.array([100, 100], dtype=np.int8), ([0, 0], [1, 1])), shape=(2, 2))
    assert ww.Network(alpha=1, beta=matrix, **REST).beta[0, 1] == 200


@pytest.mark.parametrize(
    ("place", "value", "said"),
    [
        ((70_000, 3), -2.0, r"beta\[70000\]\[3\] \(row 70000, column 3, counted from 0\) is -2, but must be at least"),
        ((5, 99_999), np.nan, r"beta\[5\]\[99999\] .* is nan, but must be a finite number"),
        ((8, 8), 3.0, r"beta\[8\]\[8\] .* is 3, but must be 0"),
        ((0, 1), 1j, "beta is complex"),
    ],
)
def test_a_bad_entry_is_named_without_filling_the_matrix_in(place, value, said):
    matrix = sparse.coo_array(([1.0, value], ([1, place[0]], [0, place[1]])), shape=(100_000, 100_000))

    def refused():
        with pytest.raises(ww.InputError, match=said):
            ww.Network(alpha=1, beta=matrix, **REST)

    assert peak_bytes(refused)[1] < 2e7


def test_shapes_and_limits(monkeypatch):
    broken = sparse.csr_array(np.eye(3))
    broken.indices[1] = 3
    monkeypatch.setattr(limits, "MOST_SPARSE_GAINS", 8)
    for keys, said in (
        ({"gain": sparse.coo_array((3, 4))}, "3×4, but must be square"),
        ({"gain": sparse.coo_array(np.ones(3))}, "must be a matrix"),
        ({"gain": sparse.coo_array((10**12, 10**12))}, "links. The limit is 100,000"),
        ({"cell_gain": sparse.coo_array((10**12, 2)), "serving": 0}, "rows. The limit is 100,000"),
        ({"gain": sparse.csr_array(np.ones((3, 3)))}, "9 gains. The limit is 8"),
        ({"gain": sparse.csr_array(np.diag([1, -1, 1]))}, r"\[1\]\[1\].* is -1"),
        ({"gain": sparse.csr_array(np.eye(2, dtype=bool))}, "must hold real numbers"),
        ({"gain": broken}, "gain is damaged"),
    ):
        with pytest.raises(ww.InputError, match=said):
            ww.Network(**keys, **REST)


def test_a_huge_one_is_never_filled_in():
    def changed():
        network = ww.Network(gain=sparse.eye_array(100_000) + sparse.eye_array(100_000, k=1), **REST)
        return estimate_of(network.replace(rho=2), 0.1, seed=0)

    network, peak = peak_bytes(changed)
    gains = network.interference.sparse().data
    assert (peak < 1e8, len(gains)) == (True, 99_999)
    assert 0.9 <= gains.min() < 0.91 < 1.09 < gains.max() <= 1.1
    for fill in (lambda: network.beta, network.interference.cell_gain):
        with pytest.raises(ww.InputError, match=r"100,000 × 100,000 numbers.*interference.sparse\(\)"):
            fill()


def both_solves(beta, scale):
    """As plain Python, which sees the patched constants."""
    vector = np.linspace(1, 2, len(scale))
    with np.errstate(all="ignore"):
        return systems.solve_coupled(beta, scale, vector), systems.solve_adjoint.__wrapped__(beta, scale, vector)


@pytest.fixture(params=["gain", "cell_gain"])
def coupled(request):
    """Sparse rows, β in full, and the common scale at which powers cease to exist."""
    full = made(request.param, np.array)
    beta = from_sparse(sparse.csr_array(full.interference.cell_gain()), full.interference.serving)
    return beta, full.beta, 1 / np.abs(np.linalg.eigvals(full.beta)).max()


@pytest.mark.parametrize("by_series", [True, False])
@pytest.mark.parametrize("share", [0.0, 0.3, 0.95])
def test_the_systems_are_solved(monkeypatch, coupled, by_series, share):
    beta, matrix, edge = coupled
    if by_series:
        monkeypatch.setattr(systems, "_SWEEP_COST", 1e-4)
        monkeypatch.delattr(systems, "_eliminate")
    scale, vector = share * edge * np.linspace(0.97, 1.03, 9) * (np.arange(9) != 8), np.linspace(1, 2, 9)
    power, cost = both_solves(beta, scale)
    np.testing.assert_allclose(
        power, np.linalg.solve(np.eye(9) - scale[:, None] * matrix, scale * vector), 1e-12, 1e-15
    )
    np.testing.assert_allclose(cost, np.linalg.solve(np.eye(9) - matrix.T * scale, vector), rtol=1e-12)


@pytest.mark.parametrize("share", [1.01, 2.0, 1e9])
def test_the_series_soon_sees_that_no_powers_exist(monkeypatch, coupled, share):
    """It is given a few thousand sweeps. At 1.01 the terms would need 35,000 to be taken for infinite."""
    beta, _, edge = coupled
    monkeypatch.setattr(systems, "_SWEEP_COST", 0.01)
    monkeypatch.delattr(systems, "_eliminate")
    assert np.isnan(both_solves(beta, np.full(9, share * edge))).all()


def test_too_many_stations_are_not_eliminated(monkeypatch, coupled):
    beta, _, edge = coupled
    monkeypatch.setattr(systems, "_MOST_ELIMINATED", 6)
    with pytest.raises(ww.InputError, match="stations × stations"):
        both_solves(beta, np.full(9, 0.999 * edge))


@pytest.mark.parametrize(
    "spec",
    [
        *(name for name in SCENARIOS if name != "massive-mimo"),
        *(
            f"massive-mimo[cells=36,users=3,{options}]"
            for options in (
                "tau=0.2",
                "wrap_around=true",
                "shadowing_db=8,wrap_around=true",
                "path_loss=uma",
                "direction=downlink",
            )
        ),
    ],
)
@pytest.mark.parametrize("kept", [0.01, 0.3])
def test_a_scenario_drops_just_the_weak_gains(always_sparse, spec, kept):
    full = ww.generate(spec, seed=3)
    inr = full.beta * full.p_max / full.noise[:, None]
    level = float(10 * np.log10(np.quantile(inr[inr > 0], 1 - kept)) + 1e-3)
    network = ww.generate(spec, seed=3, least_inr_db=level)
    np.testing.assert_array_equal(network.beta, np.where(inr >= 10 ** (level / 10), full.beta, 0.0))
    assert network.interference.is_sparse or network.links < 20
    for key, value in keys_of(full).items():
        if key not in ("beta", "cell_gain"):
            np.testing.assert_equal(keys_of(network)[key], value)


@pytest.mark.parametrize("level", [-300, 300])
def test_a_scenario_may_keep_every_gain_or_none(level):
    network = ww.generate("massive-mimo[wrap_around=true]", least_inr_db=level)
    np.testing.assert_array_equal(network.beta, ww.generate("massive-mimo[wrap_around=true]").beta * (level < 0))


@pytest.mark.parametrize("options", [{}, {"shadowing_db": 4}])
def test_a_city_is_never_held_in_full(monkeypatch, options):
    ww.generate("massive-mimo", least_inr_db=-10)  # for the imports
    network, peak = peak_bytes(lambda: ww.generate("massive-mimo[cells=1000]", least_inr_db=-10, **options))
    assert network.interference.is_sparse
    assert peak < 8 * 1000 * 8000 / 4
    monkeypatch.setattr(audible, "MOST_SPARSE_GAINS", 10_000)
    with pytest.raises(ww.InputError, match="Raise least_inr_db"):
        ww.generate("massive-mimo[cells=1000]", least_inr_db=-10, **options)


def test_a_city_too_large_to_hold_names_the_option():
    with pytest.raises(ww.InputError, match="least_inr_db=-30"):
        ww.generate("massive-mimo[cells=12500]")
    with pytest.raises(ww.InputError, match=r"100,008 links\. The limit is"):
        ww.generate("massive-mimo[cells=12501,least_inr_db=0]")


def test_a_result_says_that_its_proof_is_about_the_gains_given(always_sparse):
    network = made("gain")
    for result in (ww.solve(network), ww.check(network, network.p_max / 2)):
        assert "the network as given" in result.message
    assert ww.solve(made("gain", np.array)).message == ""
