"""``sparseprec demo``."""

from argparse import Namespace

from sklearn.datasets import load_diabetes

from sparseprec._command import summary
from sparseprec._estimators.sparse_precision import SparsePrecision

DIABETES = (
    "age",
    "sex",
    "BMI",
    "blood pressure",
    "total cholesterol",
    "LDL",
    "HDL",
    "cholesterol / HDL",
    "log triglycerides",
    "glucose",
)


def run(flags: Namespace) -> int:
    samples = load_diabetes(scaled=False).data
    print(f"{len(samples)} diabetes patients (Efron, Hastie, Johnstone and Tibshirani, 2004).")
    print("Which measurements depend on each other directly? The best graph by EBIC:\n")
    print(summary.as_text(SparsePrecision()._fit_named(samples, DIABETES)))
    return 0
