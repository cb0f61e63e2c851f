ALONE = {
    "power": {"test": "anova", "eta_squared": 0.1, "groups": 3, "power": 0.8},
    "simulate": {"study": "estimator_bias", "groups": 3, "group_size": 4, "eta_squared": 0.2, "replications": 50},
}
SILENT = [*ALONE]
