"""Plausible mistakes: the part, the right code, the wrong code, and a piece of the hint shown."""

# fmt: off
SLIPS = [
    ("a1-part-1", "distance_m / 1000", "distance_m", "kilometres"),
    ("a1-part-1", "np.log10(distance_m", "np.log(distance_m", "natural logarithm"),
    ("a1-part-1", "- walls_db", "+ walls_db", "subtract"),
    ("a1-part-2", "10 ** ((noise_dbm - 30) / 10)", "noise_dbm", "dBm, not watts"),
    ("a1-part-2", "noise_dbm - 30", "noise_dbm", "Milliwatts"),
    ("a1-part-2", "+ noise_figure_db", "", "noise figure is missing"),
    ("a1-part-3", "np.sum(10 ** ((interferers_dbm - 30) / 10), axis=-1)",
     "10 ** ((np.sum(interferers_dbm, axis=-1) - 30) / 10)", "add in watts"),
    ("a1-part-3", "(noise_power_w +", "(noise_power_w / 1000 +", "in milliwatts"),
    ("a1-part-3", ", axis=-1", "", "axis=-1"),
    ("a1-part-4", "np.log2(", "np.log(", "natural logarithm"),
    ("a1-part-4", "10 ** (gap_db / 10)", "gap_db", "gap is in dB"),
    ("a1-part-4", ", s_top)\n    return", ", np.inf)\n    return", "more than s_top"),
    ("a1-part-5", "10 ** ((sent_dbm - 30) / 10)", "sent_dbm", "Make it watts"),
    ("a1-part-5", "/ eta", "* eta", "divide by eta"),
    ("a2-part-1", "a * p)) / np.log(2)", "a * p))", "natural logarithm"),
    ("a2-part-1", " * np.log(2))", ")", "1 / ln 2"),
    ("a2-part-1", "return a /", "return 1 /", "chain rule"),
    ("a2-part-3", "kappa) / eta", "kappa)", "1 / eta, not 1"),
    ("a2-part-4", "high > low * (1 + 1e-8)", "high - low > 1e-10", "relative"),
    ("a2-part-5", "middle = np.sqrt(low * high)", "middle = (low + high) / 2", "45 questions"),
    ("a2-part-5", "not 0 < low <= high < np.inf", "False", "Raise ValueError"),
    ("a2-part-6", "np.minimum(left, right)", "np.maximum(left, right) * (left > values) * "
     "(right > values) + values * ((left == values) | (right == values))", "lower of the two"),
    ("a3-part-2", "np.log2(1 + problem.a * power)", "np.log(1 + problem.a * power)", "natural"),
    ("a3-part-2", "(load + problem.signalling)", "load", "signalling load is missing"),
    ("a3-part-2", "problem.w * np.log2", "0.5 * np.log2", "not equal"),
    ("a3-part-2", "np.max((load", "np.min((load", "neediest"),
    ("a3-part-3", "(2**cap - 1) / problem.a", "np.inf", "cap is missing"),
    ("a3-part-3", "None] - problem.signalling", "None]", "signalling takes"),
    ("a3-part-3", "problem.a, problem.p_max)", "problem.a, np.inf)", "P_max is missing"),
    ("a3-part-3", "(2**floor - 1) / problem.a", "0", "floor is missing"),
    ("a3-part-4", "abs(betas[-1] - betas[-2])", "betas[-1] - betas[-2]", "with abs"),
    ("a3-part-5", "np.log2(1 + problem.a * wish).min(axis=1)",
     "(problem.w * np.log2(1 + problem.a * wish)).sum(axis=1)", "weakest user"),
    ("a3-part-5", "(weakest + problem.signalling)", "weakest", "signalling load is missing"),
    ("a4-part-2", "x.sum() / y.sum() - 1", "np.mean(x / y) - 1", "mean of the ratios"),
    ("a4-part-2", "1.96 * error", "error", "z times"),
    ("a4-part-2", "(n - 1) * left_out", "(n - 1) / n * left_out", "a sum, not a mean"),
    ("a4-part-3", "    z = 1.96\n", "    z = 1.96\n    return k / n + z * np.array([-1, 1]) * "
     "np.sqrt(k * (n - k) / n**3)\n", "familiar interval"),
    ("a4-part-4", "target) ** 2", "target)", "1 / sqrt(n)"),
    ("a4-part-4", "/ 2 / target", "/ target", "half of"),
    ("a4-part-5", "claim - margin <= low and high <= claim + margin", "low <= claim <= high",
     "lies in the band"),
    ("a4-part-6", "len(x) - size + 1", "len(x)", "short batch"),
    ("a4-part-6", "low <= truth <= high", "low < truth < high", "ends count"),
]

# For real grading: several mistakes in one notebook, and all that they should cost.
MUDDLED = {
    "a1_link_budget": (
        [("np.log2(", "np.log("), ("10 ** ((sent_dbm - 30) / 10)", "sent_dbm")],
        "a1-part-4 (3), a1-part-5 (2)",
    ),
    "a2_root_search": (  # the second slip passes every visible check
        [("kappa) / eta", "kappa)"), ("not 0 < low <= high < np.inf", "low > high")],
        "a2-part-3 (2), a2-part-5 (3)",
    ),
    "a3_backhaul": ([("(2**floor - 1) / problem.a", "0")], "a3-part-3 (3)"),
    "a4_monte_carlo": (
        [("~np.isnan(x) & ~np.isnan(y)", "~np.isnan(y)"), ("target) ** 2", "target)")],
        "a4-part-2 (4), a4-part-4 (2)",
    ),
    "a5_challenge": (  # ignores the backhaul
        [("max(spare, 0)", "np.inf")],
        "a5-part-2 (3), a5-part-3 (9)",
    ),
}
# fmt: on
