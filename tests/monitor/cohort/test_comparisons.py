import numpy as np
import pandas as pd
import pytest
from scipy import stats

from monitor.batch import statistics
from monitor.cohort.comparisons import (
    Design,
    between_groups,
    between_phases,
    between_repeats,
    between_visits,
)


def result(subject, brs, **others):
    return {"file": subject, "subject": subject, "ready": True, "brs": brs} | others


def of_all(rows, index="brs"):
    return [row for row in rows if (row["index"], row["selection"]) == (index, "all")]


@pytest.mark.slow
def test_groups_that_do_not_differ_give_a_small_p_one_time_in_twenty():
    random, found = np.random.default_rng(0), []
    for _ in range(600):
        sizes = {"a": (8, 0.8), "b": (20, 0.3)}  # where Student's test would fail
        rows = [
            result(f"{group}{n}", value, group=group, ready=False)
            for group, (count, spread) in sizes.items()
            for n, value in enumerate(random.lognormal(2, spread, count))
        ]
        found += [row["p"] for row in of_all(between_groups(rows, Design("group")))]
    assert 0.03 < np.mean(np.array(found) < 0.05) < 0.07


def test_a_subject_counts_once_however_many_repeats_they_have():
    rows = [result(name, brs, group=name[0]) for name, brs in (("a1", 2), ("a1", 8), ("a2", 9))]
    rows += [result(name, 3.0 + n, group="b") for n, name in enumerate(("b1", "b2"))]
    [found] = of_all(between_groups(rows, Design("group")))
    assert (found["n_a"], found["ratio"]) == (2, pytest.approx(6 / 12**0.5))


def test_an_index_that_can_be_zero_is_compared_as_a_difference():
    values = {"a": [0, 1, 5], "b": [0, 0, 0.5]}
    rows = [result(g + str(n), 1, group=g, causal=v) for g in "ab" for n, v in enumerate(values[g])]
    [found] = of_all(between_groups(rows, Design("group")), "causal")
    assert (found["difference"], found["n_b"], "ratio" in found) == (
        pytest.approx(11 / 6),
        3,
        False,
    )


def test_adjusting_is_statsmodels_formula_and_takes_away_what_age_explains():
    from statsmodels.formula.api import ols

    random = np.random.default_rng(1)
    table = pd.DataFrame({"group": ["a", "b"] * 30, "sex": random.choice([*"FM"], 60)})
    table["age"] = random.normal(40, 8, 60) + 20 * (table["group"] == "b")
    table["brs"] = np.exp(4 - table["age"] / 30 + random.normal(0, 0.2, 60))
    rows = [
        result(str(n), row.brs, group=row.group, age=repr(row.age), sex=row.sex)
        for n, row in table.iterrows()
    ]
    [found] = of_all(between_groups(rows, Design("group", ("age", "sex"))))
    fit = ols("np.log(brs) ~ I(1 * (group == 'a')) + age + C(sex)", table).fit(
        "pinv", "HC3", use_t=True
    )
    term = "I(1 * (group == 'a'))"
    expected = *np.exp([fit.params[term], *fit.conf_int().loc[term]]), fit.pvalues[term]
    keys = ("ratio", "ci95_low", "ci95_high", "p")
    assert [found[f"adjusted_{key}"] for key in keys] == pytest.approx(expected)
    assert found["p"] < 0.001 < 0.05 < found["adjusted_p"]


def test_a_covariate_that_tells_the_groups_apart_gives_no_adjusted_figure():
    assert statistics.adjusted(np.arange(8.0), [True] * 4 + [False] * 4, [[*"xxxxyyyy"]]) == {}


def test_phases_are_compared_within_subjects_with_their_repeats_pooled():
    lying, again, standing = np.random.default_rng(2).lognormal([2, 2, 1.3], 0.3, (12, 3)).T
    rows = [
        result(str(n), values[n], condition=name)
        for n in range(12)
        for name, values in (("lying", lying), ("standing", standing), ("lying", again))
    ]
    [found] = of_all(between_phases([*rows, result("alone", 1, condition="standing")], Design()))
    test = stats.ttest_rel(np.log(standing), np.log(lying * again) / 2)
    assert (found["phase_a"], found["phase_b"], found["n"]) == ("standing", "lying", 12)
    assert [found["p"], found["ci95_low"]] == pytest.approx(
        [test.pvalue, np.exp(test.confidence_interval().low)]
    )


def test_two_visits_give_the_icc_of_a_two_way_analysis_of_variance():
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    random = np.random.default_rng(3)
    logs = random.normal(2, 0.5, (15, 1)) + random.normal([0, 0.2], 0.25, (15, 2))
    table = pd.DataFrame([(s, v, logs[s, v]) for s in range(15) for v in (0, 1)], columns=[*"svy"])
    rows = [
        result(str(s), np.exp(y), visit=str(9 + v), file=f"{s}-{1 - v}")
        for s, v, y in table.itertuples(False)
    ]
    [found] = of_all(between_visits(rows, Design(visit="visit")))
    subjects, visits, error = anova_lm(ols("y ~ C(s) + C(v)", table).fit())["mean_sq"]
    icc = (subjects - error) / (subjects + error + 2 * (visits - error) / 15)
    change = np.diff(logs)
    assert [found["icc"], found["limit_high"]] == pytest.approx(
        [icc, np.exp(change.mean() + 1.96 * change.std(ddof=1))]
    )


def adjusted_row(rows, *adjust):
    return of_all(between_groups(rows, Design("group", adjust)))[0]


def people(groups, seed=0):
    random = np.random.default_rng(seed)
    return [
        result(str(n), random.lognormal(2, 0.4), group=group, age=str(random.integers(30, 80)))
        for n, group in enumerate(groups)
    ]


def test_a_group_of_one_has_no_adjusted_p_in_any_order_of_the_rows():
    rows = people("a" + "b" * 9)
    for turn in range(len(rows)):
        assert "adjusted_p" not in adjusted_row(rows[turn:] + rows[:turn], "age")


def test_one_alone_in_a_category_changes_nothing():
    rows = [row | {"site": "x"} for row in people("ab" * 8)]
    alone = result("z", 40, group="a", age="50", site="y")
    with_them, without = (adjusted_row(each, "age", "site") for each in ([alone, *rows], rows))
    assert with_them["adjusted_p"] == pytest.approx(without["adjusted_p"])


def test_a_measured_covariate_is_the_subjects_mean_and_89_plus_is_89():
    rows = people("ab" * 8)
    expected = adjusted_row([rows[0] | {"age": "89"}, *rows[1:]], "age")["adjusted_p"]
    rows[0]["age"] = "89+"
    assert adjusted_row(rows, "age")["adjusted_p"] == pytest.approx(expected)
    twice = [
        row | {"mean_hr_bpm": float(row["age"].rstrip("+")) + side * n}
        for n, row in enumerate(rows)
        for side in (-1, 1)
    ]
    assert adjusted_row(twice, "mean_hr_bpm")["adjusted_p"] == pytest.approx(expected)
    [own] = of_all(between_groups(twice, Design("group", ("mean_hr_bpm",))), "mean_hr_bpm")
    assert "adjusted_p" not in own


def gains(name, values, errors, **others):
    return [
        result(f"{name}{n}", 1, ready=False, sound_signal=True, causal=value, **others)
        | {"causal_ci95_high": value + 1.96 * error}
        for n, (value, error) in enumerate(zip(values, errors, strict=True))
    ]


def between_subjects(y, v):
    w = 1 / v
    return (w @ (y - w @ y / w.sum()) ** 2 - len(y) + 1) / (w.sum() - w @ w / w.sum())


def mean_and_variance(y, weights):
    shares = weights / weights.sum()
    return shares @ y, ((shares * (y - shares @ y) / (1 - shares)) ** 2).sum()


def test_the_weighted_comparison_is_the_direct_computation_and_keeps_only_sound_signals():
    random = np.random.default_rng(4)
    ys, errors = ([random.uniform(0.1, top, n) for n in (7, 12)] for top in (6, 1.5))
    rows = gains("a", ys[0], errors[0], group="a") + gains("b", ys[1], errors[1], group="b")
    rows.append(gains("poor", [50], [0.1], group="a")[0] | {"sound_signal": False})
    [found] = between_groups(rows, Design("group"), [("causal", "sound")])
    spread = np.average([*map(between_subjects, ys, (e**2 for e in errors))], weights=[6, 11])
    weights = [1 / (each**2 + spread) for each in errors]
    (a, of_a), (b, of_b) = map(mean_and_variance, ys, weights)
    parts = np.concatenate([each / each.sum() ** 2 for each in weights])
    t = stats.t(parts.sum() ** 2 / (parts @ parts) * 17 / 19, scale=(of_a + of_b) ** 0.5)
    assert [found[key] for key in ("n_a", "mean_a", "difference", "ci95_high", "p")] == (
        pytest.approx([7, a, a - b, a - b + t.ppf(0.975), 2 * t.sf(abs(a - b))])
    )


def test_the_weighted_change_within_subjects_is_the_direct_computation():
    before, after, errors = np.random.default_rng(5).uniform(0.2, [6, 4, 1], (9, 3)).T
    rows = gains("s", before, errors, condition="lying") + gains("s", after, errors, condition="up")
    [found] = between_phases(rows, Design(), [("causal", "sound")])
    change, variances = after - before, 2 * errors**2
    weights = 1 / (variances + between_subjects(change, variances))
    mean, variance = mean_and_variance(change, weights)
    t = stats.t(weights.sum() ** 2 / (weights @ weights) * 8 / 9, mean, variance**0.5)
    assert [found["difference"], found["ci95_low"]] == pytest.approx([mean, t.ppf(0.025)])


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [(6, 6), (4, 25)])
def test_the_weighted_comparison_holds_its_size_where_one_group_is_less_precise(sizes):
    random, found = np.random.default_rng(6), []
    for _ in range(1000):
        rows = []
        for group, count, top in zip("ab", sizes, (2, 0.7), strict=True):
            errors = random.uniform(0.2, top, count)
            rows += gains(group, random.normal(5, np.hypot(1, errors)), errors, group=group)
        found += [row["p"] for row in between_groups(rows, Design("group"), [("causal", "sound")])]
    assert 0.02 < np.mean(np.array(found) < 0.05) < 0.07


def test_each_repeat_is_paired_with_its_own_baseline_and_none_counts_twice():
    course = ("lying", 8), ("up", 4), ("lying", 9), ("up", 2), ("up", 8), ("lying", None), ("up", 3)
    course += ("lying", 10), ("sit", 1), ("up", 3), ("lying", 7)
    rows = [result("s", brs, condition=name) for name, brs in course]
    [found] = of_all(between_repeats(rows, Design()))
    test = stats.ttest_rel(np.log([4, 4, 3]), np.log([8, 9, 10]))
    assert [found["n"], found["p"], found["ci95_high"]] == pytest.approx(
        [3, test.pvalue, np.exp(test.confidence_interval().high)]
    )
