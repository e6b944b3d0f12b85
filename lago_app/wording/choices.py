"""The values of settings, under names that people understand."""

LINKS = {
    "identity": "Identity: effects add up",
    "logit": "Logit: for proportions",
    "log": "Log: effects multiply",
    "probit": "Probit",
    "cloglog": "Complementary log-log",
}
ESTIMATORS = {"quasi-likelihood": "Quasi-likelihood", "least-squares": "Least squares"}
VARIANCES = {
    "sandwich": "Sandwich",
    "model": "Model-based",
    "cluster": "Cluster",
    "cluster-corrected": "Cluster-corrected",
}
DIRECTIONS = {"at-least": "Higher is better", "at-most": "Lower is better"}
RULES = {"best": "Give the strongest package", "shrink": "Move part of the way (shrink)"}
BANDS = {"all-centers": "All packages at all centers", "this-center": "All packages at this center"}
APPROACHES = {"unconditional": "Unconditional", "conditional": "Conditional on the data so far"}
