"""Works out every number in a report's sentences again, from the public table alone.

A rule is a pattern and what its numbers must be. In a pattern, # is a number, ~ a range over the points of a sweep,
@ a solver, and anything else a regular expression. A number that no rule covers is a fault too, so a new sentence needs
a new rule.
"""

import json
import re
from functools import cached_property, partial

import numpy as np
import pandas as pd

import wattwait as ww
from wattwait.reports.statistics import estimate

NUMBER = r"≤?-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?(?:%| m?s\b)?"
_RANGE = rf"(?:up to {NUMBER}|{NUMBER}(?: to {NUMBER})?)(?: \(infinite at \d+ of \d+ points\))?"
_RATES = ("sum-rate",)
RULES = []


def rule(pattern):
    return lambda oracle: RULES.append((pattern, oracle))


class Facts:
    """The runs of the problem and the solver that a sentence is about."""

    def __init__(self, table, problem, solver, other):
        self.networks = table["instance"].nunique()
        table = table[~table["instance"].isin(table.loc[table["status"] == "infeasible", "instance"])]
        self.table, self.problem, self.solver, self.other = table, problem, solver, other
        self.runs = table[table["problem"] == problem]
        self.cases = self.runs.drop_duplicates("instance")
        self.own = self.runs[(self.runs["solver"] == solver) | (self.runs["across_starts"] == solver)]
        self.swept = [name for name in table if name.startswith(("scenario.", "network."))]

    @cached_property
    def is_proven(self):
        return (self.cases["slack"] <= 1e-6).all()

    @cached_property
    def reference(self):
        return "lower_bound" if self.is_proven else "best_cost"

    def of(self, solver):
        return self.runs[self.runs["solver"] == solver].set_index("instance")

    def at_points(self, statistic):
        return [statistic(own) for _, own in self.own.groupby([*self.swept, "scenario", "solver"], dropna=False)]

    def closeness_at_points(self, column="valid_cost"):
        """Against the best known point and against the bound, where both exist and the optimum is not proven."""
        has_two_ends = not self.is_proven and self.cases["lower_bound"].notna().all()
        references = ["best_cost", "lower_bound"] if has_two_ends else [self.reference]
        measures = (partial(self.closeness, column=column, reference=reference) for reference in references)
        return [value for measure in measures for value in self.at_points(measure)]

    def closeness(self, runs, column, reference):
        cost, best = runs[column].fillna(np.inf), runs[reference]
        return (best / cost).mean() if self.problem in _RATES else ((cost - best) / best.abs()).median()

    def rounds_to(self, runs, level):
        limits = runs[self.reference] * (1 + level)
        outside = [np.flatnonzero(costs > limit) for costs, limit in zip(runs["rounds"], limits, strict=True)]
        first = pd.Series([each[-1] + 2.0 if len(each) else 1.0 for each in outside], runs.index)
        return first.where(runs["valid_cost"] <= limits, np.inf)

    def messages_to(self, runs, level):
        return self.rounds_to(runs, level) * runs["messages"].astype(float) / runs["iterations"].astype(float)


def read_table(folder):
    table = ww.load_results(folder, traces=True)
    is_valid = table["status"].isin(["solved", "inaccurate", "iteration_limit"])
    slack = table["best_cost"] / table["lower_bound"] - 1
    table["across_starts"] = (
        table["solver"].str.replace(r"\[start=.*", "", regex=True) if "solver.start" in table else ""
    )
    table.attrs["csi_error"] = json.loads((folder / "manifest.json").read_text())["study"]["csi_error"]
    return table.assign(valid=is_valid, valid_cost=table["cost"].where(is_valid, np.inf), slack=slack)


def value_of(text):
    """And one unit of its last digit."""
    digits, exponent, unit = re.fullmatch(r"≤?([-\d,.]+)(?:e(-?\d+))?(.*)", text).groups()
    scale = 10.0 ** int(exponent or 0) * {"%": 1e-2, " ms": 1e-3}.get(unit, 1)
    return float(digits.replace(",", "")) * scale, 10.0 ** -len(digits.partition(".")[2]) * scale


def agrees(text, true):
    if isinstance(true, list):
        finite = [each for each in true if np.isfinite(each)]
        if len(finite) < len(true):
            text, note, _ = text.partition(f" (infinite at {len(true) - len(finite)} of {len(true)} points)")
            return bool(note) and agrees(text, finite)
        least, most = min(true), max(true)
        if text.startswith("up to "):
            return least <= 1e-6 and agrees(text[6:], most)
        return agrees(text.split(" to ")[0], least) and agrees(text.split(" to ")[-1], most)
    shown, unit = value_of(text)
    # Shares are rounded down and limits up, so a whole unit is allowed.
    return true <= shown if text[0] == "≤" else abs(shown - true) <= min(0.999 * unit, 0.05 * abs(true))


def faults(text, table):
    """Of one sentence, or of a finding with its details."""
    solvers, problems = (
        "|".join(map(re.escape, sorted(set(table[columns].to_numpy().ravel()) - {""}, key=len, reverse=True)))
        for columns in (["solver", "across_starts"], ["problem"])
    )
    names = rf"(?:{solvers})(?![\w\[-])"
    found, unchecked, subject = [], list(text), re.search(names, text)
    for pattern, oracle in RULES:
        expression = pattern.replace("#", f"({NUMBER})").replace("~", f"({_RANGE})")
        expression = expression.replace("@@", f"(?P<other>{names})").replace("@", f"(?P<solver>{names})")
        for match in re.finditer(expression, text):
            named = match.groupdict()
            on = re.findall(rf"\b[Oo]n ({problems})(?![\w-])", text[: match.end()])
            solver = named.get("solver") or (subject and subject[0])
            facts = Facts(table, on[-1] if on else table["problem"][0], solver, named.get("other"))
            places = [place for place in range(1, match.re.groups + 1) if place not in match.re.groupindex.values()]
            for place, true in zip(places, oracle(facts, match), strict=True):
                if match[place] and not agrees(match[place], true):
                    found.append(f"{match[place]} should be {true}, in: {match[0]}")
            unchecked[slice(*match.span())] = " " * len(match[0])
    rest = re.sub(names, "", "".join(unchecked))
    return found + [f"No rule checks {number}, in: {text}" for number in re.findall(NUMBER, rest)]


def _usual(values, runs, statistic="median"):
    return estimate(values, statistic, runs["seed"].fillna(0))[:3]


def _time(seconds):
    return np.exp(np.log(seconds + 1e-3).mean()) - 1e-3


def _size(runs):
    return len(runs), 1 - runs["valid"].mean()


def _number(match, pattern):
    return value_of(re.findall(pattern.replace("#", f"({NUMBER})"), match.string[: match.end()])[-1])[0]


def _flat(cases):
    return cases[cases["cost_floor"] > 0.9 * cases["best_cost"]]


def _pair(facts):
    return facts.of(facts.solver)["valid_cost"] / facts.of(facts.other)["valid_cost"] - 1


# The first screen


@rule(r"over # (?:[\w -]+ networks? of # links|settings of)")
def _(facts, match):
    return facts.networks, facts.table["links"].max()


@rule(r"(?:left out: |^(?=.* are infeasible))# of # networks")
def _(facts, match):
    return facts.networks - facts.table["instance"].nunique(), facts.networks


@rule(r"proven optimal within the 1% asked for")
def _(facts, match):
    assert (facts.cases["slack"] <= 0.01).all()
    return ()


@rule(r"\(# variants in all\)")
def _(facts, match):
    return [facts.table["solver"].nunique()]


@rule(r"~ for @(?<=\S)")
def _(facts, match):
    before = match.string[: match.start()]
    if match[1].endswith("s"):
        return [facts.at_points(lambda runs: _time(runs["seconds"]))]
    if "avoidable part" in before:
        runs = _flat(facts.own)
        return [((runs["valid_cost"] - runs["best_cost"]) / (runs["best_cost"] - runs["cost_floor"])).median()]
    column = "start_cost" if "the starts differ" in before else "valid_cost"
    return [facts.closeness_at_points(column)]


@rule(r"reach(?:es)? the best known point[a-z, ]*, where the [a-z ]+ is ~")
def _(facts, match):
    """Whoever reaches it has the gap or the share of that point itself."""
    facts.own = facts.runs
    return [facts.closeness_at_points("best_cost")]


@rule(r"errors of up to ±#")
def _(facts, match):
    return [facts.table.attrs["csi_error"]]


@rule(r"(?:reaching a gap of|coming within) (?:1|0\.1|0\.01)% (?:of the best known point )?takes")
def _(facts, match):
    return ()


@rule(r"no distributed solver stays within 1% of the best known point on most networks")
def _(facts, match):
    for _, own in facts.runs[facts.runs["distributed"]].groupby("solver"):
        assert np.isinf(facts.rounds_to(own, 0.01).median())
    return ()


@rule(r"~ rounds? and (?:~|no) messages for @")
def _(facts, match):
    level = _number(match, "(?:a gap of|coming within) #")
    return [
        facts.at_points(lambda runs, to=to: to(runs, level).median()) for to in (facts.rounds_to, facts.messages_to)
    ]


@rule(r"@ in # of # runs?")
def _(facts, match):
    runs = facts.table[facts.table["solver"] == facts.solver]
    is_affected = (
        ~runs["valid"] if match.string.startswith("No valid") else runs["valid"] & (runs["status"] != "solved")
    )
    return is_affected.sum(), len(runs)


@rule(r"barely moved: the result is within 0\.1% of the start")
def _(facts, match):
    assert ((facts.own["cost"] / facts.own["start_cost"] - 1).abs() <= 1e-3).mean() > 0.5
    return ()


@rule(r"on # of # networks?, unavoidable delay is over 90%")
def _(facts, match):
    return _flat(facts.table)["instance"].nunique(), facts.table["instance"].nunique()


@rule(r"# independent networks?")
def _(facts, match):
    return [facts.table["seed"].nunique() or facts.table["instance"].str.partition("/")[0].nunique()]


@rule(r"may be up to #")
def _(facts, match):
    return [facts.cases["slack"].max()]


# The optimum


@rule(r"Instances whose optimum is proven within 1e-6:")
def _(facts, match):
    return ()


@rule(r"(?:(?<=1e-6: )|(?<= and ))# of # on [\w-]+")
def _(facts, match):
    return (facts.cases["slack"] <= 1e-6).sum(), len(facts.cases)


@rule(r"the optimum is proven within (?:1e-6|the 1% asked for) on # of # network")
def _(facts, match):
    return (facts.cases["slack"] <= _number(match, "within (?:the )?#")).sum(), len(facts.cases)


@rule(r"(?:The optimum|point|bound, which) has a (?:mean|median) of #(?: \[#, #\])?")
def _(facts, match):
    cost = facts.cases["lower_bound" if "bound" in match[0] else "best_cost"]
    return _usual(1 / cost, facts.cases, "mean") if facts.problem in _RATES else _usual(cost, facts.cases)


@rule(r"the bound is loose on # of # networks, by up to #")
def _(facts, match):
    return (facts.cases["slack"] > 1e-6).sum(), len(facts.cases), facts.cases["slack"].max()


@rule(r"nothing is proven on # of # network")
def _(facts, match):
    return facts.cases["lower_bound"].isna().sum(), len(facts.cases)


@rule(r"We compared # solvers? on # networks?")
def _(facts, match):
    return facts.table["solver"].nunique(), facts.networks


@rule(r"a bound was proven (?:[a-z ]+ on \d+ )+of # networks?, and it is within 1e-6 of the best point on #")
def _(facts, match):
    by_each_way = re.findall(r"on (\d+) (?:and|of)", match[0])
    assert sum(map(int, by_each_way)) == facts.cases["lower_bound"].count()
    return len(facts.cases), (facts.cases["slack"] <= 1e-6).sum()


@rule(r"@: # of # runs? ended (?:\w+)\. The first says: .*")
def _(facts, match):
    runs = facts.table[facts.table["solver"] == facts.solver]
    ended = runs[runs["status"] == re.search(r"ended (\w+)", match[0])[1]]
    assert match[0].endswith(ended["message"].iloc[0])
    return len(ended), len(runs)


# The game and agents


@rule(r"@ takes a median of # rounds \(at most #\)")
def _(facts, match):
    return facts.own["iterations"].median(), facts.own["iterations"].max()


@rule(r"#× the optimum's energy and #× its delay, and its price of anarchy is #(?: \[#, #\])? \(n = #, outage #\)")
def _(facts, match):
    own = facts.own
    anarchy = _usual(own["valid_cost"] / own["best_cost"], own)
    ratios = own[["energy_ratio", "delay_ratio"]].where(own["valid"], np.inf, axis=0).median()
    return *ratios, *anarchy, *_size(own)


@rule(r"It goes from # to # as [^.]+? goes from # to #")
def _(facts, match):
    anarchy = (facts.own["valid_cost"] / facts.own["best_cost"]).groupby(facts.own[facts.swept[0]]).median()
    return *anarchy.iloc[[0, -1]], *anarchy.index[[0, -1]]


@rule(r"#(?: \[#, #\])? at # \(n = #, outage #\)")
def _(facts, match):
    own = facts.own[facts.own[facts.swept[0]] == (point := float(match[4]))]
    return *_usual(own["valid_cost"] / own["best_cost"], own), point, *_size(own)


@rule(r"has a median of #, and is at worst #\. At an exact equilibrium it is 0")
def _(facts, match):
    return facts.own["regret"].median(), facts.own["regret"].max()


@rule(r"median price of anarchy \(n = #, outage #\)")
def _(facts, match):
    return _size(facts.own)


@rule(r"# of links miss θ, on # of # networks, by a median of # dB of SINR \(at worst # dB\), and # gave it up")
def _(facts, match):
    own, short = facts.own, []
    for run in own.to_dict("records"):
        # The study has θ = 0.99, and S = 1 − exp(−γ).
        sinr = ww.generate(run["instance"].partition("/")[0], seed=run["seed"]).sinr(run["power"])
        short += [each for each in 10 * np.log10(np.log(100) / sinr) if each > 1e-7]
    missing = 1 - own["qos_met"].mean(), (own["qos_met"] < 1).sum(), len(own)
    return *missing, np.median(short), max(short), own["qos_dropped"].mean()


@rule(r"(?:On the # networks? whose own targets it misses, )?its cost is a median of #× that of the optimum")
def _(facts, match):
    missed = facts.own[facts.own["status"] == "qos_missed"]
    return len(missed), (missed["cost"] / missed["best_cost"]).median()


@rule(
    r"(?:@|it) stays within (?:a proven )?(?:1|0\.1|0\.01)% of the (?:optimum|best known point) "
    r"after a median of # rounds? and # messages"
    r"(?:, where a central solver would collect # gains)? \(reached on #; n = #, outage #\)"
)
def _(facts, match):
    own, level = facts.own, _number(match, "stays within (?:a proven )?#")
    # In massive-mimo a link has α, φ and a gain to each station. In rayleigh it has a gain to each receiver.
    cells = int((re.findall(r"cells=(\d+)", own["instance"].iloc[0]) or [4])[0])
    links = own["links"].median()
    gains = links * (2 + cells) if "massive-mimo" in own["instance"].iloc[0] else links**2
    rounds = facts.rounds_to(own, level)
    return rounds.median(), facts.messages_to(own, level).median(), gains, np.isfinite(rounds).mean(), *_size(own)


@rule(r"@ ends at a median gap to the best known point of #, and stays within 1% on # of networks \(n = #, outage #\)")
def _(facts, match):
    own = facts.own
    return own["gap_to_best"].median(), np.isfinite(facts.rounds_to(own, 0.01)).mean(), *_size(own)


@rule(
    r"with loss = # / #, pricing stays within (?:1|0\.1|0\.01)% on # / # of networks \(median rounds until then: # / "
    r"#\), and ends at a median proven gap of # / #"
)
def _(facts, match):
    losses, variants = zip(*facts.runs.groupby("solver.loss"), strict=True)
    rounds = [facts.rounds_to(own, _number(match, "stays within #")) for own in variants]
    reached, usual = [np.isfinite(each).mean() for each in rounds], [each.median() for each in rounds]
    return *losses, *reached, *usual, *(own["gap"].median() for own in variants)


@rule(r"is over 90% of the best cost on # of # networks?\. (?:There|On those # only), it is a median of #")
def _(facts, match):
    flat = _flat(facts.cases)
    assert ("only" in match[0]) == (len(flat) < len(facts.cases))
    return len(flat), len(facts.cases), len(flat), (flat["cost_floor"] / flat["best_cost"]).median()


# MBI


@rule(r"@ agrees with @@ within 1e-4 on # of #, and is cheaper on #")
def _(facts, match):
    excess = _pair(facts)
    return (excess.abs() <= 1e-4).sum(), len(excess), (excess < -1e-4).sum()


@rule(r"@ never moved from its start on # of #")
def _(facts, match):
    return ((facts.own["cost"] / facts.own["start_cost"] - 1).abs() <= 1e-12).sum(), len(facts.own)


@rule(r"@ stalls here: on # of # single blocks promised under 1e-6 of the objective, [a-z ]+ of # above the best")
def _(facts, match):
    stalled = facts.own["gap_to_best"][facts.own["gap_to_best"] > 1e-4]
    return len(stalled), len(facts.own), stalled.median()


@rule(r"# (?:above|below) @@ on \S+:")
def _(facts, match):
    return [_pair(facts)[match[0].split()[-1][:-1]] * (1 if "above" in match[0] else -1)]


@rule(
    r"Time to a proven gap of (?:1%|1e-4|1e-6), on the # of # where both reach it: "
    r"@ #(?: \(# without model building\))?, @@ #(?: \(# without model building\))?"
)
def _(facts, match):
    both, level = [facts.of(facts.solver), facts.of(facts.other)], _number(match, "proven gap of #")
    reached, times = (both[0]["gap"] <= level) & (both[1]["gap"] <= level), []
    for runs in (each[reached] for each in both):
        limits = runs["lower_bound"] * (1 + level)
        whole = np.array([t[t[:, 1] <= limit, 0][0] for t, limit in zip(runs["trace"], limits, strict=True)])
        bare = whole - runs["seconds_build"].to_numpy()
        times += [_time(whole), _time(np.where(bare > 0, bare, whole))]
    return reached.sum(), len(reached), *times
