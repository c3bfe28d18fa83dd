"""A result in plain words: what was found, what is proved, and what would tell more.

No sentence claims more than is proved, and each number in a claim is rounded to the safe side.
Scripts look for "optimal" and "ridge" in the text, so these appear only where they apply.
"""

import decimal
import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sparseprec._base.checks import DEFAULT_TOL
from sparseprec._proofs.statement import rounded
from sparseprec._results.problem import Problem

if TYPE_CHECKING:
    from sparseprec._results.graph_result import GraphResult
    from sparseprec._results.joint import JointResult
    from sparseprec._results.result import Result

WIDTH, INDENT = 80, 15
# A smaller share, or a gap of more points, says nothing of the graph and is left to the details.
TELLING_SHARE, TELLING_POINTS = 0.5, 1000
# A claim about a smaller gap is made about this one, which is easier to read.
FEWEST_POINTS = 0.001

ABOUT_THE_SAMPLE = "A proof is about the fit to this sample, not about which edges are real."
NOT_A_TEST = "The edges describe this sample. Some may be chance, and real ones may be missing."
GIVEN_GRAPH = "The graph was given, and nothing here tests it."
MORE_TIME = "More time, through time_limit, may narrow the gap."
DOUBT = "To see how sure each edge is, use edge_intervals or edge_stability."
EVIDENCE = "For the close calls, use edge_evidence."
STOPS = {
    "time_limit": "The time was up before {} was complete.",
    "work_limit": "The budget of work was spent before {} was complete.",
    "stalled": "Rounding error keeps the gap from closing, so more time would not help.",
    "unproved": "The run ended before {} was complete.",
}
# These are given a set of matrices, and no sample.
SETS = {"bounded_covariance": "box", "projected_covariance": "set"}
PENALTIES = {"adaptive": "the adaptive lasso", "scad": "the SCAD penalty", "mcp": "the MCP penalty"}
METHODS = {
    "graphical_lasso": "the graphical lasso",
    "generalized_graphical_lasso": "the generalised graphical lasso",
    "joint_graphical_lasso": "the joint graphical lasso",
    "latent_graphical_lasso": "the latent graphical lasso",
    "clime": "CLIME",
    "neighborhood_selection": "neighbourhood selection",
}
Rows = list[tuple[str, str]]


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Only ``advice`` names options and functions, in Python's terms, as whole sentences."""

    title: str
    found: str
    proved: str
    caution: str
    advice: list[str]
    details: Rows

    def text(self, reword: Callable[[str], str] = str) -> str:
        """Return the lines to print. ``reword`` translates a sentence of advice, or empties it."""
        advice = " ".join(filter(None, map(reword, self.advice)))
        plain = {"found": self.found, "proved": self.proved, "caution": self.caution}
        lines = [self.title]
        for name, words in (plain | {"next": advice}).items():
            lines += textwrap.wrap(
                words,
                WIDTH,
                initial_indent=f"  {name}".ljust(INDENT),
                subsequent_indent=" " * INDENT,
                break_on_hyphens=False,
            )
        rows = [f"  {name}".ljust(INDENT) + value for name, value in self.details]
        return "\n".join([*lines, "", *rows])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def at_most(value: float) -> str:
    """Return three digits, rounded up, with no exponent on a large number."""
    text = rounded(value, 3, decimal.ROUND_CEILING)
    return f"{float(text):,.0f}" if 1000 <= float(text) < 1e15 else text


def ebic_gamma_of(problem: Problem) -> float | None:
    """Return the gamma, to two decimals, at which the price of an edge is EBIC's, if there is one.

    The lasso's covariance is no sample's, so a fit to it has no EBIC.
    """
    n = problem.n_samples
    if not n or not problem.edge_cost or problem.size < 2 or "lasso" in (problem.matrix or ""):
        return None
    # With few rows the price has Bartlett's correction.
    for rows in (n, max(n - 3, 0.5)):
        gamma = (rows * problem.edge_cost - math.log(n)) / (4 * math.log(problem.size))
        if gamma > -1e-9 and abs(gamma - round(gamma, 2)) < 1e-9:
            return abs(round(gamma, 2))
    return None


def method_of(problem: Problem) -> str:
    """Return the name of an estimator other than the best graph. R's have theirs in ``method``."""
    if problem.kind == "reweighted_graphical_lasso":
        return PENALTIES[problem.method]
    return METHODS.get(problem.kind, problem.method)


def penalties_of(problem: Problem, digits: int) -> str:
    """Return "alpha = 0.1", with the second penalty if there is one."""
    values = {name: getattr(problem, name) for name in ("alpha", "coupling", "rank_penalty")}
    return " and ".join(
        f"{name} = {value:.{digits}g}" for name, value in values.items() if isinstance(value, float)
    )


def method_and_penalties(problem: Problem) -> str:
    return " at ".join(filter(None, [method_of(problem), penalties_of(problem, 3)]))


def summarise(result: "Result | JointResult") -> Summary:
    """Describe any result but that of a search for the best graph."""
    problem, pairs = result.problem, _pairs(result)
    caution, advice = ABOUT_THE_SAMPLE if math.isfinite(result.gap) else NOT_A_TEST, [DOUBT]
    if problem.kind == "fit_graph":
        found, caution = f"Weights for the given graph, which connects {pairs}.", GIVEN_GRAPH
    elif problem.kind in SETS:
        goal = f"the largest determinant in the given {SETS[problem.kind]}"
        found, caution, advice = f"A covariance matrix for {goal}.", "", []
    else:
        found = f"A graph that connects {pairs}, by {method_and_penalties(problem)}."
    if result.status in ("time_limit", "work_limit"):
        advice = ["More time, through time_limit, lets the solver go on.", *advice]
    return Summary(
        title=_title(result),
        found=found,
        proved=_proved_of_matrix(result),
        caution=caution,
        advice=advice,
        details=_details(result),
    )


def summarise_group(result: "Result") -> Summary:
    """Describe one graph of a joint fit, which has no gap of its own."""
    summary, problem = summarise(result), result.problem
    rows = [row for row in summary.details if row[0] == "solved for"]
    return replace(
        summary,
        found=f"The graph of the group {problem.group!r}, one of {len(problem.weights or ())} that "
        f"were fitted together by {method_and_penalties(problem)}. It connects {_pairs(result)}.",
        proved="The bound and the status belong to the joint fit. One group has none of its own.",
        advice=[],
        details=[*rows, ("objective", f"{result.objective:.9g} (this group's loss alone)")],
    )


def _proved_of_matrix(result: "Result | JointResult") -> str:
    problem, stop = result.problem, STOPS.get(result.status, "").format("the solve")
    if problem.kind == "reweighted_graphical_lasso" and problem.method != "adaptive":
        local = "This penalty allows no proof: the answer is a local optimum at best."
        return local if result.status == "unproved" else f"{local} {stop}"
    if not math.isfinite(result.gap):
        unknown = "No bound is known, so a better answer may exist."
        return unknown if result.status == "unproved" else f"{unknown} {stop}"
    near = f"objective is within {at_most(max(result.gap, 1e-9))} of the best possible."
    if result.status != "optimal":
        may_change = "" if problem.kind == "fit_graph" else " Edges may still come or go."
        return f"The {near} {stop}{may_change}"
    is_columnwise = problem.kind in ("clime", "neighborhood_selection")
    solved = "Each variable's own problem is solved" if is_columnwise else "The problem is solved"
    loosely = "" if result.gap <= DEFAULT_TOL else " to the tolerance that was set"
    return f"{solved}{loosely}: the {'summed ' if is_columnwise else ''}{near}"


def summarise_search(result: "GraphResult") -> Summary:
    problem, has_bound = result.problem, math.isfinite(result.gap)
    advice = [DOUBT, EVIDENCE]
    if problem.method == "local" and result.status == "unproved":
        engine = "branch" if problem.structure is None else "auto"
        advice.insert(0, f'To seek a proof, pass method="{engine}".')
    elif result.status in ("time_limit", "work_limit"):
        longer = "More time, through time_limit, may find a better graph."
        advice.insert(0, MORE_TIME if has_bound else longer)
    best = "" if result.status == "optimal" else ": the best of those that were tried"
    return Summary(
        title=_title(result),
        found=f"A graph that connects {_pairs(result)}{best}.",
        proved=_proved_of_graph(result),
        caution=ABOUT_THE_SAMPLE if has_bound else NOT_A_TEST,
        advice=advice,
        details=_details(result, _in_points(result)) + _progress(result),
    )


def _proved_of_graph(result: "GraphResult") -> str:
    is_search = result.problem.method == "local"
    stop = STOPS.get(result.status, "").format("the search" if is_search else "the proof")
    if is_search and result.status == "unproved":
        stop = "This was a search alone, with no attempt at a proof."
    if not math.isfinite(result.gap):
        return f"No bound is known, so a better graph may exist. {stop}"
    margin = _margin(result)
    if result.status == "optimal":
        loosely = "" if result.gap <= DEFAULT_TOL else ", to the tolerance that was set"
        matrix = result.problem.matrix or "this sample"
        return f"This is the best graph for {matrix}{loosely}. {margin}"
    claims = []
    if result.proved_share >= TELLING_SHARE:
        claims.append(f"It achieves {_share(result)}.")
    if result.ebic_gap is not None and result.ebic_gap <= TELLING_POINTS:
        claims.append(margin)
    if result.status == "work_limit":
        stop = "The proof is unfinished, which is common and no sign of a poor graph."
    if claims and result.problem.matrix:
        claims.append(f"That is measured on {result.problem.matrix}.")
    loose = "The bound is too loose to tell how near the best this graph is."
    return " ".join([*(claims or [loose]), stop])


def _margin(result: "GraphResult") -> str:
    """Return the gap as a sentence about the graphs that the problem allows."""
    problem = result.problem
    limits = [] if problem.k is None else [f"with at most {counted(problem.k, 'edge')}"]
    if problem.structure is not None or (problem.big_m is not None and not result._is_big_m_safe):
        limits.append("under the same constraints")
    rivals = " ".join(["No graph", *limits])
    if result.ebic_gap is None:
        return f"{rivals} beats its objective by more than {at_most(max(result.gap, 1e-9))}."
    points = at_most(result.ebic_gap) if result.ebic_gap > FEWEST_POINTS else FEWEST_POINTS
    if _is_ebic(problem):
        return f"{rivals} beats its EBIC by more than {points} points."
    score = "penalised deviance" if problem.edge_cost or problem.ridge else "deviance"
    return f"{rivals} beats its fit by more than {points} points of {score}."


def _is_ebic(problem: Problem) -> bool:
    return not problem.ridge and ebic_gamma_of(problem) is not None


def _share(result: "GraphResult") -> str:
    percent = min(math.floor(result.proved_share * 1e4), 9999) / 100
    return f"at least {percent:g}% of the best possible gain over a graph with no edges"


def _in_points(result: "GraphResult") -> str:
    if result.ebic_gap is None or not math.isfinite(result.gap):
        return ""
    unit = "EBIC points" if _is_ebic(result.problem) else "on the scale of deviance and EBIC"
    return f" ({at_most(result.ebic_gap)} {unit}, n = {result.problem.n_samples})"


def _progress(result: "GraphResult") -> Rows:
    """Return how far an unfinished proof got, beyond what the plain words say."""
    if result.status == "optimal" or not math.isfinite(result.gap):
        return []
    rows = [("share", _share(result))] if 1e-4 <= result.proved_share < TELLING_SHARE else []
    pairs = math.comb(result.problem.size, 2)
    out = 0 if result._possible is None else pairs - len(result._possible)
    sides = {"in": len(result.proved_in), "out of": out}
    settled = [f"{counted(count, 'pair')} {side}" for side, count in sides.items() if count]
    if settled:
        rows.append(("settled", f"{' and '.join(settled)} any best graph for this sample"))
    return rows


def _title(result: "Result | JointResult") -> str:
    problem = result.problem
    seconds = f"{result.seconds:.2g}" if result.seconds < 10 else f"{result.seconds:.0f}"
    return (
        f"{problem.kind} ({problem.method}): {problem.size} variables, "
        f"{len(result.edges)} edges, {seconds} s"
    )


def _pairs(result: "Result | JointResult") -> str:
    pairs = counted(math.comb(result.problem.size, 2), "pair")
    return f"{f'{len(result.edges):,}' if len(result.edges) else 'none'} of {pairs} of variables"


def _details(result: "Result | JointResult", in_points: str = "") -> Rows:
    problem = result.problem
    has_bound = math.isfinite(result.gap)
    rows = {
        "solved for": problem.matrix or "",
        "edge price": _price(problem) if problem.edge_cost else "",
        "ridge": f"{problem.ridge:.3g}" if problem.ridge else "",
        "objective": f"{result.objective:.9g}",
        "lower bound": rounded(result.lower_bound, 9, decimal.ROUND_FLOOR),
        "gap": at_most(result.gap) + in_points if has_bound else "unknown, with no lower bound",
        "status": str(result.status),
    }
    return [(name, value) for name, value in rows.items() if value]


def _price(problem: Problem) -> str:
    price, gamma = f"{problem.edge_cost:.3g}", ebic_gamma_of(problem)
    if problem.n_samples is None:
        return price
    rule = "" if gamma is None else f", that of EBIC with gamma = {gamma:g}"
    return f"{price} ({problem.n_samples * problem.edge_cost:.3g} points{rule})"
