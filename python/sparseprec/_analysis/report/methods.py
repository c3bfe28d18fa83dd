"""How a fit was made: a paragraph for a paper, and every setting."""

import numbers
from collections.abc import Sized
from typing import Any

import numpy as np

from sparseprec._core import VERSION
from sparseprec._results.factors import is_residual
from sparseprec._results.problem import Problem
from sparseprec._results.result import Result
from sparseprec._results.summary import SETS, counted, ebic_gamma_of, method_of, penalties_of

CORRELATIONS = {
    "spearman": "latent correlations derived from Spearman's rho",
    "kendall": "latent correlations derived from Kendall's tau",
    "nonparanormal": "the correlations of the normal scores (the nonparanormal model)",
    "polychoric": "polychoric correlations (polyserial or Pearson's for continuous variables)",
}
MISSING = {
    "error": "No value was missing.",
    "listwise": "Rows with a missing value, if any, were dropped (listwise deletion).",
    "pairwise": "Missing values, if any, were handled by pairwise deletion.",
    "em": "Missing values, if any, were handled by the EM algorithm.",
}
ENGINES = {
    "branch": "local search followed by branch and bound",
    "cuts": "local search followed by cutting planes",
    "kruskal": "Kruskal's algorithm",
    "local": "local search",
}
MOST_LISTED, LONGEST_VALUE = 30, 600


def paragraph(model: Any, result: Result) -> str:
    """``model`` is the estimator, or None: a bare result does not know how its S was made."""
    problem = result.problem
    n = "" if problem.n_samples is None else f" from n = {problem.n_samples:,} observations"
    if n and _is_effective(model, problem):
        n = f", at an effective sample size of n = {problem.n_samples:,},"
    sentences = [
        f"We estimated a Gaussian graphical model of p = {counted(problem.size, 'variable')}{n} "
        f"with sparseprec {VERSION}.",
        *_input(model, problem),
        *(_search if problem.kind == "best_graph" else _penalty)(model, problem),
        *_constraints(problem),
        f"The network has {counted(len(result.edges), 'edge')}, weighted by partial correlation.",
    ]
    return " ".join([*sentences, _outcome(result), *_repeatability(model, result)])


def _outcome(result: Result) -> str:
    if result.problem.group is not None:
        return "Any bound on the distance from the optimum concerns the joint fit of all groups."
    if not np.isfinite(result.gap):
        return "No bound on the distance from the optimum was obtained."
    details = dict(result._summary().details)
    proof = "Optimality was proved" if result.status == "optimal" else "The proof was not completed"
    return (
        f"{proof}: the objective was {details['objective']} and its lower bound "
        f"{details['lower bound']}, a gap of at most {details['gap']}. This concerns the "
        "optimisation for this sample, and is no test of the edges."
    )


def _repeatability(model: Any, result: Result) -> list[str]:
    if (seconds := getattr(model, "time_limit", None)) is not None:
        return [f"The fit was limited to {seconds:g} s, so another run may differ."]
    if result.status == "time_limit":
        return ["A time limit ended the solve, so another run may differ."]
    # StARS takes a seed and a splitter may. R's estimators have their own random numbers.
    may_vary = hasattr(model, "instability_") or hasattr(getattr(model, "cv", None), "split")
    if model is None or may_vary or result.problem.method.startswith("R's"):
        return []
    return ["The fit is deterministic, and has no seed to set."]


def _is_effective(model: Any, problem: Problem) -> bool:
    """Tell whether n may be less than the number of rows."""
    if model is None or model.covariance is not None:
        return False
    has_gaps = model.missing in ("pairwise", "em")
    return has_gaps or model.correlation == "polychoric" or "weighted" in (problem.matrix or "")


def _input(model: Any, problem: Problem) -> list[str]:
    if model is None:
        return [f"The input was {problem.matrix or 'a covariance or correlation matrix'}."]
    if model.covariance is not None:
        scaled = ", scaled to correlations" if model.standardize else ""
        sentences = [f"The input was a precomputed covariance matrix{scaled}."]
    else:
        pearson = "Pearson correlations" if model.standardize else "the sample covariance matrix"
        source = CORRELATIONS.get(model.correlation, pearson)
        if model.correlation != "pearson" and not model.standardize:
            source += ", scaled by the standard deviations"
        centred = ", with the means taken to be zero" if model.assume_centered else ""
        is_weighted = "weighted" in (problem.matrix or "")
        sentences = [
            f"The input was {source}{centred}.",
            MISSING[model.missing],
            f"The rows were {'weighted' if is_weighted else 'not weighted'}.",
        ]
    if model.repair:
        sentences.append("The matrix was repaired if it was indefinite.")
    return sentences


def _search(model: Any, problem: Problem) -> list[str]:
    sentences = []
    if (alpha := getattr(model, "shrinkage_", None)) is not None:
        how = f", chosen by {_folds(model.cv)}" if isinstance(model.shrinkage, str) else ""
        sentences.append(
            "The graph was fitted to the covariance matrix of a graphical lasso on the "
            f"correlations (shrinkage alpha = {alpha:.6g}{how})."
        )
    if is_residual(problem):
        sentences.append(
            "Hidden factors and the graph were fitted in turn, to a local optimum. What follows, "
            f"any proof included, holds the factors fixed and concerns {problem.matrix}."
        )
    if isinstance(getattr(model, "n_factors", None), str):
        sentences.append(
            f"The number of factors was chosen by {_folds(model.cv)}, taking the fewest within a "
            "standard error of the best."
        )
    limit = "" if problem.k is None else f" with at most {counted(problem.k, 'edge')}"
    engine = ENGINES.get(problem.method, problem.method)
    sentences.append(f"We sought the graph{limit} {_criterion(model, problem)}, by {engine}.")
    if problem.edge_cost:
        n, cost = problem.n_samples, problem.edge_cost
        price = f"{cost:.6g} in the objective" if n is None else f"{n * cost:.6g} in deviance"
        sentences.append(f"The price of an edge was {price}{_source_of_price(model)}.")
    if hasattr(model, "scores_"):
        sentences.append(_tuning_of_search(model, problem))
    if problem.ridge:
        is_auto = isinstance(getattr(model, "ridge", None), str)
        how = ", set automatically from the data," if is_auto else ""
        sentences.append(f"A ridge penalty of {problem.ridge:.6g}{how} was added to the objective.")
    else:
        sentences.append("No ridge penalty was used.")
    return sentences


def _criterion(model: Any, problem: Problem) -> str:
    if not problem.edge_cost:
        return "of highest likelihood"
    gamma = ebic_gamma_of(problem)
    given = getattr(model, "ebic_gamma", None)
    if getattr(model, "fdr", None) is not None or isinstance(given, str):
        gamma = None
    elif given is not None and getattr(model, "shrinkage_", None) is None:
        gamma = given
    if gamma is None:
        return "of highest likelihood less a price for each edge"
    return f"of lowest extended Bayesian information criterion (EBIC, gamma = {gamma:g})"


def _source_of_price(model: Any) -> str:
    if (rate := getattr(model, "fdr", None)) is not None:
        return (
            f", set by simulation (with fixed seeds, counted from 0) to aim at a false discovery "
            f"rate of {rate:g}"
        )
    if isinstance(getattr(model, "ebic_gamma", None), str):
        return ", that of an EBIC whose prior adapts to the density of the graph"
    return ""


def _tuning_of_search(model: Any, problem: Problem) -> str:
    scores = model.scores_
    tuned = {"k": "the number of edges", "ridge": "the ridge", "big_m": "the limit on the entries"}
    varied = [
        words
        for name, words in tuned.items()
        if len(set(map(repr, scores[name]))) > 1 and (name != "k" or problem.k is not None)
    ]
    by_folds = "fold_scores" in scores
    rule = _folds(model.cv) if by_folds else f"EBIC (gamma = {model.ebic_gamma})"
    is_walk = isinstance(model.k, str) and model.k == "cv"
    if by_folds and is_walk and getattr(model, "shrinkage_", None) is not None:
        rule += ", taking the smallest graph that predicted about as well as the best"
    among = counted(len(scores["score"]), "candidate")
    return f"Among {among}, we chose {' and '.join(varied) or 'the settings'} by {rule}."


def _penalty(model: Any, problem: Problem) -> list[str]:
    if problem.kind == "fit_graph":
        ridge = f", with a ridge penalty of {problem.ridge:.6g}" if problem.ridge else ""
        return [f"The weights of a given graph were fitted by maximum likelihood{ridge}."]
    if problem.kind in SETS:
        return [f"The determinant was maximised over a given {SETS[problem.kind]} of matrices."]
    if problem.group is not None:
        return _joint(problem)
    if problem.rank_penalty is not None:
        return _latent(model, problem)
    alpha = getattr(model, "alpha_", problem.alpha)
    penalty = "" if alpha is None else " with a separate penalty for each entry"
    if isinstance(alpha, numbers.Real):
        penalty = f" with alpha = {alpha:.6g}"
    if problem.kind == "neighborhood_selection":
        penalty += f' and the "{problem.method}" rule'
    if getattr(model, "penalty", "l1") != "l1" and model.gamma is not None:
        penalty += f" and gamma = {model.gamma:g}"
    if "lasso" in problem.kind:
        penalty += f", {'also' if problem.penalize_diagonal else 'not'} penalising the diagonal"
    sentences = [f"We used {method_of(problem)}{penalty}."]
    if rule := _rule_for_alpha(model):
        sentences.append(f"Alpha was chosen {rule}.")
    if problem.kind == "clime" and getattr(model, "perturb", False):
        sentences.append(f"The diagonal of the input was perturbed (perturb = {model.perturb}).")
    if isinstance(forbidden := getattr(model, "forbidden", ()), Sized) and len(forbidden):
        sentences.append("Some pairs were ruled out beforehand.")
    return sentences


def _joint(problem: Problem) -> list[str]:
    weights = problem.weights or ()
    return [
        f"This is the network of the group {problem.group!r}, one of {len(weights)} that were "
        f'fitted together by {method_of(problem)}, with the "{problem.method}" penalty, '
        f"{penalties_of(problem, 6)}, not penalising the diagonal.",
        f"The groups had the weights {', '.join(f'{weight:.6g}' for weight in weights)}.",
    ]


def _latent(model: Any, problem: Problem) -> list[str]:
    sentences = [
        f"We used {method_of(problem)} with {penalties_of(problem, 6)}, not penalising the "
        "diagonal. The network is its sparse part: the dependence that remains given the hidden "
        "factors."
    ]
    if model is not None:
        strong = getattr(model, "n_strong_factors_", None)
        kept = "" if strong is None else f", of which a refit with no penalty keeps {strong} by BIC"
        sentences.append(f"The fit has {counted(model.n_factors_, 'such factor')}{kept}.")
    if scores := getattr(model, "scores_", None):
        varied = [name for name in ("alpha", "rank_penalty") if len(set(scores[name])) > 1]
        rule = f"the EBIC (gamma = {model.ebic_gamma}) of a refit with no penalty"
        rule = _folds(model.cv) if "fold_scores" in scores else rule
        among = counted(len(scores["score"]), "candidate")
        chosen = " and ".join(varied) or "the penalties"
        sentences.append(f"Among {among}, we chose {chosen} by {rule}.")
    return sentences


def _rule_for_alpha(model: Any) -> str:
    if hasattr(model, "cv_results_"):
        return f"by {_folds(model.cv)}, on a grid that was refined around its best value"
    among = f"among {counted(len(getattr(model, 'alphas_', ())), 'candidate')}"
    if hasattr(model, "cv_scores_"):
        return f"{among} by {_folds(model.cv)}"
    if hasattr(model, "ebic_"):
        criterion = "the extended Bayesian information criterion"
        return f"{among} by {criterion} (EBIC, gamma = {model.ebic_gamma:g})"
    if hasattr(model, "instability_"):
        seed = model.random_state
        seeded = f"seed {seed}" if isinstance(seed, numbers.Integral) else "no recorded seed"
        settings = f"threshold {model.stars_threshold:g}, {model.n_resamples} subsamples, {seeded}"
        return f"{among} by StARS ({settings})"
    rule = getattr(model, "alpha", None)
    if isinstance(rule, str) and rule == "density":
        return f"to connect about {100 * model.density:g}% of the pairs"
    if isinstance(rule, str) and rule == "error_control":
        return f"for a level of {model.error_level:g} on falsely joining two separate components"
    return ""


def _folds(cv: Any) -> str:
    if cv is None or isinstance(cv, numbers.Integral):
        return f"{cv or 5}-fold cross-validation of the likelihood, with the rows unshuffled"
    if isinstance(cv, numbers.Real):
        return f"the likelihood of the last {100 * float(cv):g}% of the rows, which were held out"
    splits = _shown(cv) if hasattr(cv, "split") else "given splits"
    return f"cross-validation of the likelihood with {splits}"


def _constraints(problem: Problem) -> list[str]:
    sentences = []
    if isinstance(problem.big_m, float):
        sentences.append(f"Off-diagonal entries were limited to {problem.big_m:.6g} in size.")
    elif problem.big_m is not None:
        sentences.append("Each entry of the precision matrix had its own limit in size.")
    if problem.structure is not None:
        sentences.append(f"The graph was constrained by {_shown(problem.structure)}.")
    if problem.eigenvalue_bounds is not None:
        low, high = problem.eigenvalue_bounds
        sentences.append(f"Its eigenvalues were kept between {low:g} and {high:g}.")
    return sentences


def settings(model: Any, result: Result) -> list[tuple[str, str]]:
    """Return the estimator's options and what it settled on, or else the result's problem."""
    if model is None:
        given = {name: value for name, value in vars(result.problem).items() if name != "names"}
    else:
        fitted = ["n_samples_", "alpha_", "k_", "edge_cost_", "ridge_", "big_m_", "shrinkage_"]
        fitted += ["rank_penalty_", "n_factors_"]
        given = {"estimator": type(model).__name__} | model.get_params(deep=False)
        given |= {name: getattr(model, name) for name in fitted if hasattr(model, name)}
    return [("sparseprec", VERSION), *((name, _shown(value)) for name, value in given.items())]


def _shown(value: Any) -> str:
    """Return a number with all its digits, and anything long by its size or its start."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > MOST_LISTED:
            return f"an array of {' x '.join(map(str, value.shape))}"
        value = value.tolist()
    text = " ".join(str(value).split())
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]} ..."
