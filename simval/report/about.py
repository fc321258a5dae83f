"""Each measure's formula and source, for the pages and the report."""

from simval.report import sources

FORMULAS = {
    "gsl_div": (
        r"\text{GSL-div} = \sum_{l=1}^{L} w_l "
        r"\left( 2H(m_l) - H(q_l) + \frac{B_m - B_q}{2T} \right)",
        "*p* and *q* are the frequencies of words of *l* symbols in history and in a run, *m* is "
        "their mean, *H* is entropy in base *bˡ*, and *B* counts distinct words. A run equal to "
        "history scores the floor, which is history's own entropy.",
    ),
    "ssm": (
        r"\text{SSM} = \sum_i |p_i - q_i|",
        "*p* and *q* count how often history and a run are in each state.",
    ),
    "ghm": (
        r"\text{GHM} = |U(p) - U(q)|, \quad U = \sum_i (r_i - r_{i+1}) \log_2 i",
        "*r* holds the counts, largest first, divided by the largest.",
    ),
    "opa": (
        r"\text{PM} = \frac{\text{matches}}{\text{matches} + \text{mismatches}}, \quad "
        r"\text{IOF} = 2\,\text{PM} - 1",
        "A run predicts the order of each pair of steps in which its own values differ.",
    ),
    "causal": (
        r"Y_t = B Y_t + \sum_i \Gamma_i Y_{t-i} + \varepsilon_t, \quad "
        r"\Omega = \frac{\#\{\text{equal signs in } \Gamma_1 \dots \Gamma_p\}}{K^2 p}",
        "The same structural VAR of *K* variables is fitted to history and to each run. The fit "
        "with fewer lags is padded with zeros. The Recommended preset counts the signs in *B* too.",
    ),
    "mic": (
        r"\text{MIC} = \sum_t \sum_j \left( -\log_2 P(x_{tj} \mid c_{tj}) "
        r"- \tfrac{1}{2} \log_2 \tfrac{n + 1}{n} \right)",
        "*x* is bit *j* of history's rounded value at step *t*, and *c* its context of earlier "
        "bits. *P* is learnt from the *n* times that the model's runs were in that context.",
    ),
}
CLASSICAL_FORMULAS = {
    "kl": r"\sum_i p_i \log_2 (p_i / q_i)",
    "l_div": r"2H(m) - H(p) - H(q)",
    "jensen_shannon": r"\sqrt{\text{L-divergence} / 2}",
    "ks": r"\max_z |F(z) - G(z)|",
    "area": r"\int |F(z) - G(z)|\,dz",
    "mean_metric": r"\text{mean}_t\, |x_t - y_t|",
    "rmse": r"\sqrt{\text{mean}_t\, (x_t - y_t)^2}",
    "moments": r"-\log N(s;\ \mu, \Sigma)",
    "levels": r"-\log N(s;\ \mu, \Sigma)",
}

# The measures that lead every table of scores. MIC has a source too, but stands with the others.
REFERENCES = {key: source.reference for key, source in sources.MEASURES.items()}
