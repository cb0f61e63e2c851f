from uses import Case

ON_DATA = {"effect_size": {"t": "y", "df2": 20, "trivial": 0.1, "percentiles": [0.1], "belt": True}}


def cases(counts):
    return {"effect_size": Case({"t": counts / 5, "df2": 58, "trivial": 0.2}, "effects", {}, size="eta_squared")}
