"""Simulated systems of known structure."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from simulate import CHAIN, LAGGED, svar

import simval_core as sv
from simval_app.lessons.processes import arma
from simval_core.measures.causal import diagnostics, explain, fitting, pc, search
from simval_core.preparing.pipeline import prepare
from simval_core.runtime import HERE

COLLIDER = np.array([[0, 0, 0], [0, 0, 0], [0.8, -0.7, 0]])


@pytest.mark.parametrize("lingam", ["auto", "ica", "direct"])
def test_lingam_recovers_a_system_with_fat_tailed_shocks(rng, lingam):
    second = -0.3 * np.eye(3)
    fit = sv.fit_svar(svar(rng, 1, 4000, lagged=(LAGGED, second))[0], lingam=lingam)
    assert (fit.method, fit.order) == ("lingam", (0, 1, 2))
    assert fit.contemporaneous == approx(CHAIN, abs=0.06)
    assert fit.lagged == approx(np.array([LAGGED, second]), abs=0.06)
    assert fit.shock_sd == approx([2**0.5] * 3, rel=0.06)


@pytest.mark.parametrize("pc_test", ["fisherz", "wald"])
def test_pc_recovers_normal_systems_up_to_equivalence(rng, pc_test):
    options = {"pc_test": pc_test, "alpha": 0.01}
    collider = sv.fit_svar(svar(rng, 1, 4000, COLLIDER, shocks="normal")[0], **options)
    assert (collider.method, collider.undirected.any()) == ("pc", False)
    assert collider.contemporaneous == approx(COLLIDER, abs=0.06)
    chain = sv.fit_svar(svar(rng, 1, 4000, shocks="normal")[0], **options)
    assert ((chain.undirected | chain.undirected.T) == (CHAIN + CHAIN.T != 0)).all()
    assert chain.edges[1].sum() < 2  # completing the graph adds no collider


def right_orders(rng, effects, steps, lingam):
    def draw():
        shocks = rng.uniform(-1, 1, (steps, len(effects)))
        return shocks @ np.linalg.inv(np.eye(len(effects)) - effects).T

    fits = [sv.fit_svar(draw(), lags=1, method="lingam", lingam=lingam) for _ in range(20)]
    return np.mean([fit.edges[effects != 0].all() for fit in fits])


@pytest.mark.parametrize("lingam", ["auto", "ica"])
@pytest.mark.parametrize("strength", [1, 0.1])
def test_the_order_is_right_whether_effects_are_strong_or_weak(rng, lingam, strength):
    effects = np.zeros((6, 6))
    effects[[0, 2, 1, 1, 5, 4, 4], [3, 3, 0, 2, 0, 0, 2]] = [3, 6, 3, 2, 4, 8, -1]
    assert right_orders(rng, strength * effects, 1000, lingam) >= 0.9


def test_a_chain_of_strong_effects_is_no_identity(rng):
    assert right_orders(rng, np.diag([7.0] * 3, -1), 2000, "auto") >= 0.9


def test_an_identity_hidden_by_logs_is_named(rng):
    history, *runs = 100 * np.exp(0.02 * svar(rng, 4, 200) @ np.diag([1, 0.5, 1]))
    history = pd.DataFrame(history, columns=list("ciz")).eval("y = c + i").round(1)
    runs = 100 * np.exp(0.02 * rng.normal(size=(3, 200, 4)))
    logs = {"*": ["log"]}
    assert (
        "'c', 'i', 'y' are all but" in sv.causal_similarity(history, runs, transforms=logs).notes[0]
    )
    apart = sv.causal_similarity(history[list("ciz")], runs[:, :, :3], transforms=logs)
    assert not any("collinear" in note for note in apart.notes)


def test_an_edge_without_direction_is_no_coin(rng):
    """With normal shocks and equal persistence, x → y and y → x are the same process."""
    forward = svar(rng, 41, 300, CHAIN[:2, :2], [0.4 * np.eye(2)], "normal")
    forward /= forward.std(axis=(0, 1))
    options = {"contemporaneous": True, "significant": True, "bootstrap": 50, "method": "pc"}
    own, mirrored = (
        sv.causal_similarity(forward[0], runs, **options)
        for runs in (forward[1:], forward[1:, :, ::-1])
    )
    assert own.ceiling >= 0.88
    assert own.contemporaneous == mirrored.contemporaneous == 1
    assert "link both ways" in own.notes[0]


def test_recommended_counts_the_arrow_and_the_paper_does_not(rng):
    arrow, lagged = CHAIN[:2, :2], [np.array([[0.4, 0.2], [0.2, 0.4]])]
    models = {
        "true": svar(rng, 8, 600, arrow / 2, lagged),
        "back": svar(rng, 8, 600, arrow.T / 2, lagged),
    }
    history = svar(rng, 1, 600, arrow / 2, lagged)[0]
    recommended, published = (
        sv.compare(history, models, preset=preset, measures=["causal"]).table["causal"]
        for preset in ("recommended", "published")
    )
    assert recommended.to_dict() == approx({"true": 1, "back": 4 / 6}, abs=0.03)
    assert published.to_dict() == approx({"true": 1, "back": 1}, abs=0.04)


def test_pc_warns_of_shared_volatility(rng):
    shocks = rng.normal(size=(400, 3))
    calm, shared = (
        sv.fit_svar(x, method="pc")
        for x in (shocks, shocks * np.exp(rng.normal(size=(400, 1)) / 2))
    )
    assert (calm.notes, "large at the same steps" in shared.notes[0]) == ((), True)


def test_a_graph_that_cannot_be_completed_still_gets_an_order():
    square = np.roll(np.eye(4, dtype=bool), 1, axis=0)
    assert sorted(search.complete(np.zeros((4, 4), dtype=bool), square | square.T)) == [0, 1, 2, 3]


def test_the_wald_test_holds_its_level(rng):
    z = rng.normal(size=(2000, 3, 300))
    z[:, :2] += z[:, 2:]  # related only through the third
    linked = pc.skeletons(np.array([np.corrcoef(sample) for sample in z]), 300, "wald", 0.05)[0]
    assert linked[:, 0, 1].mean() == approx(0.05, abs=0.015)


@pytest.mark.parametrize("options", [{"method": "lingam"}, {"method": "pc"}, {"estimator": "vecm"}])
def test_units_and_column_order_change_nothing(rng, options):
    series, order, units = (
        svar(rng, 1, 150, shocks="normal")[0],
        [2, 0, 1],
        np.array([1e6, -0.001, 7]),
    )
    plain, other = (
        sv.fit_svar(series, **options),
        sv.fit_svar((series * units + 50)[:, order], **options),
    )
    convert = units[:, None] / units
    assert other.contemporaneous == approx(
        (plain.contemporaneous * convert)[order][:, order], rel=1e-6
    )
    assert other.lagged == approx((plain.lagged * convert)[:, order][:, :, order], rel=1e-6)
    assert (sv.fit_svar(series, **options).lagged == plain.lagged).all()


@pytest.mark.parametrize(("trends", "lags"), [(1, 1), (2, 1), (3, 1), (1, 3)])
def test_a_cointegrated_system_gets_its_rank(rng, trends, lags):
    walks = (0.2 + rng.normal(size=(1500, trends))).cumsum(axis=0)
    series = walks @ rng.normal(size=(trends, 3)) + rng.normal(size=(1500, 3)) * (trends < 3)
    assert sv.fit_svar(series, estimator="vecm", lags=lags, alpha=0.01).rank == 3 - trends


def test_a_model_scores_above_one_with_arrows_reversed(rng):
    history = svar(rng, 1, 600)[0]
    true, reversed_ = (
        sv.causal_similarity(history, svar(rng, 10, 600, b, [g]))
        for b, g in [(CHAIN, LAGGED), (CHAIN.T, LAGGED.T)]
    )
    assert true.value > 0.95 > 0.5 > reversed_.value
    assert true.contemporaneous > 0.8 > 0.2 > reversed_.contemporaneous
    assert (true.chance, reversed_.ceiling) == approx((0.5, 1), abs=0.05)


def test_omega_pads_the_shorter_model_with_zeros(rng):
    history, run = svar(rng, 1, 3000)[0], svar(rng, 1, 3000, lagged=(LAGGED, -0.3 * np.eye(3)))[0]
    result = sv.causal_similarity(history, np.array([history, run]))
    assert result.per_run.tolist() == [1, 9 / 18]
    assert (result.ceiling, result.chance) == (9 / 18, approx((1 / 2 + 1 / 4) / 2))
    with_same_step = sv.causal_similarity(history, history, contemporaneous=True, significant=True)
    assert with_same_step.value == 1


def test_table_4_and_the_graphs(rng):
    history = pd.DataFrame(svar(rng, 1, 800)[0], columns=list("xyz"))
    wrong = np.array(
        [[0, 0.8, 0], [0, 0, 0], [0.6, 0, 0]]
    )  # y → x reversed, y → z missing, x → z extra
    models = {
        "true": svar(rng, 8, 800),
        "larger": svar(rng, 8, 800, lagged=[0.5 * LAGGED]),
        "wrong": svar(rng, 8, 800, wrong),
    }
    settings = sv.Settings(bootstrap=50, alpha=0.01, contemporaneous=False)
    data = prepare(history, models, settings)
    true, scaled = (explain.similarity(data, m, settings, HERE)[0] for m in ("true", "larger"))
    assert list(true.index) == [(e, w) for e in ("VAR", "VECM") for w in ("all", "significant")]
    assert true["omega"].min() > 0.95
    assert scaled.loc[("VAR", "all"), "omega"] > 0.95
    assert scaled["sign_and_size"].max() < 0.3 < 0.7 < true["sign_and_size"].min()
    # Two estimates of one effect lie within two standard errors with probability 2Φ(√2) − 1.
    assert scaled.loc[("VAR", "all"), "size_ceiling"] == approx(0.84, abs=0.07)
    links = explain.links(
        fitting.fits_of(data, "wrong", settings, HERE, resample=True), "xyz", 0.01
    )
    same_step = {(r.cause, r.effect): r.status for r in links.itertuples() if r.lag == 0}
    assert same_step == {
        ("x", "y"): "reversed",
        ("y", "x"): "reversed",
        ("y", "z"): "missing",
        ("x", "z"): "extra",
    }
    assert explain.worst_effects(links)[0].startswith(
        "In history, x raises y in the same step. In the model the arrow"
    )


def test_drift_fails_equilibrium_and_own_levels_fail_ergodicity(rng):
    noise = rng.normal(size=(3, 30, 80, 1))
    models = {
        "sound": noise[0],
        "drifting": noise[1] + np.arange(80)[:, None] / 10,
        "split": noise[2] + 3 * rng.normal(size=(30, 1, 1)),
    }
    data = prepare(arma(rng, 80), models, sv.Settings())
    found = {m: diagnostics.properties(data, m, sv.Settings(), HERE).iloc[0] for m in models}
    assert (
        min(
            found["sound"]["equilibrium"],
            found["sound"]["ergodicity"],
            found["split"]["equilibrium"],
        )
        > 0.9
    )
    assert max(found["drifting"]["equilibrium"], found["split"]["ergodicity"]) < 0.3


def test_dependent_shocks_are_noticed(rng):
    series = svar(rng, 1, 500)[0]
    shared_volatility = series[:, :2] * np.exp(rng.normal(size=(500, 1)))
    found = [
        diagnostics.identification(prepare(x, {"m": x}, sv.Settings()), sv.Settings(), HERE)
        for x in (series, shared_volatility)
    ]
    assert (found[0].dependent, found[1].dependent) == ([], [(0, 1)])
    assert found[0].resampled > 0.9


def test_runs_that_fail_are_left_out_and_named(rng):
    history, runs = np.exp(svar(rng, 1, 200)[0]), np.exp(svar(rng, 6, 200))
    runs[1, 5, 0], runs[3, :, 2], runs[4, 50, 1] = 0, 7, np.nan
    result = sv.compare(
        history, {"m": runs}, causal_transforms={"*": ["log"]}, measures=["opa", "causal"]
    )
    score = result.scores["causal"]["m"]
    assert [*score.left_out] == ["2", "4", "5"]
    assert all(
        word in reason
        for word, reason in zip(
            ["no log", "constant", "gaps"], score.left_out.values(), strict=True
        )
    )
    alone = sv.causal_similarity(np.log(history), np.log(runs[[0, 2, 5]]), contemporaneous=True)
    assert score.value == alone.value
    assert len(result.scores["opa"]["m"].per_run) == 6


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.assign(b=2.0), {}, "constant.*Leave out 'b'"),
        (lambda f: f.assign(total=(f.a + f.c).round(4)), {}, "'a', 'c', 'total' are collinear"),
        (lambda f: f.assign(y=f.a + f.c).round(1), {}, "'a', 'c', 'y' are collinear up to"),
        (
            lambda f: (f + 80).assign(y=f.a - f.b + 990).map(lambda x: float(f"{x:.4g}")),
            {},
            "'a', 'b', 'y' are collinear up to",
        ),
        (lambda f: f.assign(stock=f.a.cumsum()).round(1), {}, "'a', 'stock' are collinear up to"),
        (lambda f: f.assign(clock=range(5, 305, 3)), {}, "predicts 'clock' exactly"),
        (lambda f: f.assign(echo=np.roll(f.a, 1)), {}, "'echo'"),
        (lambda f: f.assign(c=f.c.mask(f.index == 9)), {}, "gaps in 'c'"),
        (lambda f: f, {"lags": 30}, "100 steps are too few for 30 lags of 'a', 'b', 'c'"),
        (lambda f: f[["a"]], {}, "two or more"),
        (
            lambda f: f.assign(**{f"v{i}": np.roll(f.a, 9 * i + 9) for i in range(10)}),
            {"estimator": "vecm"},
            "at most 12 variables.*'v9'.*use a VAR",
        ),
    ],
)
def test_refusals_name_the_variables(rng, change, options, message):
    frame = change(pd.DataFrame(svar(rng, 1, 100)[0], columns=list("abc")))
    with pytest.raises(sv.NotApplicable, match=message):
        sv.fit_svar(frame, **options)
