"""A structural VAR for one series: estimate, identify, and return to the data's units."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simval_core.errors import NotApplicable, counted
from simval_core.measures.causal import checks, search
from simval_core.measures.causal.cointegration import fit_vecm
from simval_core.measures.causal.estimation import ReducedForm, fit_var, select_lags
from simval_core.series import Bools, Floats
from simval_core.settings import Settings
from simval_core.shown import Shown

USES = (
    "seed",
    "lags",
    "max_lags",
    "criterion",
    "method",
    "alpha",
    "estimator",
    "rank",
    "deterministic",
    "lingam",
    "pc_test",
)
ICA_STARTS = 20


@dataclass(frozen=True)
class Plan:
    """The causal search that serves history and every run alike."""

    method: str
    ica_seed: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Svar(Shown):
    """Y_t = `contemporaneous`·Y_t + Σ `lagged`[i]·Y_{t−1−i} + ε_t, indexed [effect, cause].

    `order` runs from cause to effect. `edges` marks the entries of B that were estimated, and
    `undirected` those among them whose direction PC left open, and is arbitrary. `identified` is
    what Ω compares: B and each Γ in one array, with each such edge entered both ways. A VECM adds
    its `rank`, its `deterministic` terms and the `trace_statistics` for each rank from 0.

    `reason` says why the method was used, and
    `order_stability` is the share of ICA's random starts that gave this order. With `ica_failed`,
    ICA did not converge and the order is DirectLiNGAM's.
    """

    contemporaneous: Floats
    lagged: Floats
    identified: Floats
    method: str
    order: tuple[int, ...]
    edges: Bools
    undirected: Bools
    residuals: Floats
    shock_sd: Floats
    rank: int | None = None
    trace_statistics: Floats | None = None
    deterministic: str | None = None
    reason: str = ""
    order_stability: float | None = None
    ica_failed: bool = False
    notes: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()

    def _brief(self) -> str:
        kind = "VAR" if self.rank is None else f"VECM of rank {self.rank}"
        return (
            f"A {kind} with {counted(len(self.edges), 'variable')} and {counted(self.lags, 'lag')}"
            f", and {counted(int(self.edges.sum()), 'same-step effect')} by "
            f"{'PC' if self.method == 'pc' else 'LiNGAM'}."
        )

    @property
    def links(self) -> Bools:
        """`edges`, with each undirected one in both directions."""
        return self.edges | self.undirected.T

    @property
    def lags(self) -> int:
        return len(self.lagged)

    @property
    def shocks(self) -> Floats:
        return self.residuals - self.residuals @ self.contemporaneous.T


def standardised(series: Floats) -> tuple[Floats, Floats]:
    """Series with mean 0 and variance 1, and each variable's scale. Safe near 1e308."""
    largest = np.abs(series).max(axis=0)
    shrunk = series / largest
    return (shrunk - shrunk.mean(axis=0)) / shrunk.std(axis=0), shrunk.std(axis=0) * largest


def estimate(
    series: Floats, names: Sequence[str], settings: Settings
) -> tuple[ReducedForm, Floats]:
    """The reduced form of the standardised series, and each variable's scale."""
    checks.check_values(series, names, settings.lags or 1)
    z, scale = standardised(series)
    checks.check_independent(np.diff(z, axis=0), names)
    lags = settings.lags or select_lags(z, settings.max_lags, settings.criterion)
    checks.check_regressors(z, names, lags)
    form = fit_var(z, lags)
    checks.check_independent(form.residuals, names)
    checks.check_rounded_identity(series, form.residuals * scale, names)
    if settings.estimator == "vecm":
        checks.check_rank(names, settings.rank)
        uncentred = settings.deterministic == "none"  # centring would add a constant
        form = fit_vecm(
            series / scale if uncentred else z,
            lags,
            settings.rank,
            settings.alpha,
            settings.deterministic,
        )
    return form, scale


def structural(form: ReducedForm, edges: Bools, scale: Floats) -> Floats:
    """(…, 1 + lags, K, K) in the data's units: B, and then Γ_i = (I − B)·A_i."""
    same_step = search.effects(form.residuals, edges)[..., None, :, :]
    lagged = (np.eye(len(edges)) - same_step) @ form.coefficients
    return np.concatenate([same_step, lagged], axis=-3) * (scale[:, None] / scale)


def normality(residuals: Floats) -> dict[str, Floats]:
    """Statistics and p-values of both tests, for each column."""
    from scipy import stats

    z = standardised(residuals)[0]
    # SciPy's Shapiro-Wilk p-value holds for up to 5,000 values.
    shapiro, jarque = stats.shapiro(z[-5000:], axis=0), stats.jarque_bera(z, axis=0)
    return {
        "shapiro_wilk": shapiro.statistic,
        "shapiro_wilk_p": shapiro.pvalue,
        "jarque_bera": jarque.statistic,
        "jarque_bera_p": jarque.pvalue,
    }


def choose_method(residuals: Floats, settings: Settings) -> tuple[str, str]:
    """The method, and the reason in words. A residual is normal if neither test rejects it."""
    tests = normality(residuals)
    normal = int(
        (np.minimum(tests["shapiro_wilk_p"], tests["jarque_bera_p"]) > settings.alpha).sum()
    )
    suited = "lingam" if normal <= 1 else "pc"
    finding = f"{normal} of {residuals.shape[1]} residuals pass for normal, and LiNGAM allows one"
    method = suited if settings.method == "auto" else settings.method
    how = "chosen" if settings.method == "auto" else "set by hand"
    return method, f"{'LiNGAM' if method == 'lingam' else 'PC'} was {how}: {finding}."


def ica_seeds(settings: Settings) -> list[int]:
    return list(np.random.default_rng(settings.seed).integers(2**31, size=ICA_STARTS).tolist())


def search_graph(residuals: Floats, plan: Plan, settings: Settings) -> search.Graph:
    if plan.method == "pc":
        return search.search_pc(residuals, settings.pc_test, settings.alpha)
    return search.search_lingam(residuals, settings.lingam, plan.ica_seed)


def identify(form: ReducedForm, scale: Floats, plan: Plan, settings: Settings) -> Svar:
    graph = search_graph(form.residuals, plan, settings)
    matrices = structural(form, graph.edges, scale)
    shocks = form.residuals - form.residuals @ search.effects(form.residuals, graph.edges).T
    return Svar(
        contemporaneous=matrices[0],
        lagged=matrices[1:],
        identified=structural(form, graph.edges | graph.undirected.T, scale)
        if graph.undirected.any()
        else matrices,
        method=plan.method,
        order=graph.order,
        edges=graph.edges,
        undirected=graph.undirected,
        residuals=form.residuals * scale,
        shock_sd=shocks.std(axis=0) * scale,
        rank=form.rank,
        trace_statistics=form.trace_statistics,
        deterministic=form.deterministic,
        ica_failed=graph.ica_failed,
    )


def fit_history(series: Floats, names: Sequence[str], settings: Settings) -> tuple[Svar, Plan]:
    """Fit the series that sets the plan.

    ICA's answer depends on its random start, so several are tried. The first start that gives
    the commonest order is kept, and serves every run.
    """
    form, scale = estimate(series, names, settings)
    method, reason = choose_method(form.residuals, settings)
    plan, stability = Plan(method), None
    if method == "lingam" and settings.lingam == "ica":
        seeds = ica_seeds(settings)
        graphs = {seed: search.search_lingam(form.residuals, "ica", seed) for seed in seeds}
        orders = {seed: graph.order for seed, graph in graphs.items() if not graph.ica_failed}
        times = Counter(orders.values())
        seed = max(orders, key=lambda seed: times[orders[seed]], default=seeds[0])
        plan, stability = Plan(method, seed), max(times.values(), default=0) / len(seeds)
    fit = identify(form, scale, plan, settings)
    own = settings.causal_transforms
    transformed = any((settings.transforms if own is None else own).values())
    notes = checks.nearly_collinear(form.residuals, names, transformed)
    notes += checks.shared_volatility(form.residuals) if method == "pc" else ()
    fit = dataclasses.replace(fit, reason=reason, order_stability=stability, notes=notes)
    return dataclasses.replace(fit, variables=tuple(names)), plan


def fit_runs(
    runs: Floats, names: Sequence[str], plan: Plan, settings: Settings
) -> list[Svar | str]:
    """For each run its fit, or the reason why it has none. Residuals are not kept."""
    fits: list[Svar | str] = []
    nothing = np.empty((0, len(names)))
    for run in runs:
        try:
            fit = identify(*estimate(run, names, settings), plan, settings)
            fits.append(dataclasses.replace(fit, residuals=nothing, variables=tuple(names)))
        except NotApplicable as refusal:
            fits.append(str(refusal))
        except (ValueError, FloatingPointError) as failure:  # LinAlgError is a ValueError
            fits.append(f"The estimate failed ({failure}).")
    return fits
