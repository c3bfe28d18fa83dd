"""Messages reach R in R's terms."""

import pytest

from sparseprec.r._wording import in_r_terms


@pytest.mark.parametrize(
    ("python", "r"),
    [
        ("Pass repair=True, or big_m=None.", "Pass repair = TRUE, or big_m = NULL."),
        ('Pass missing="pairwise".', 'Pass missing = "pairwise".'),
        ("S[0, 9] is nan, and k <= 3.", "S[1, 10] is NA, and k <= 3."),
        ("along variables 0, 1 and 4 more, of 9.", "along variables 1, 2 and 4 more, of 9."),
        ("The path's variable 'True=[0]' isn't.", "The path's variable 'True=[0]' isn't."),
        ("for k in [0, 1], not of shape (4, 2).", "for k in c(0, 1), not 4 x 2."),
        ("Use preprocessing.clr(X), or\n input_covariance_.", "Use clr(X), or input_covariance."),
        (
            "Too large. Read sparse_precision_ or edges_ instead.",
            "Too large. Use coef(fit, sparse = TRUE) or as.data.frame(fit) instead.",
        ),
        (
            "Pass the S that was solved; an estimator has it as input_covariance_.",
            "Pass the S that was solved.",
        ),
        ("[Errno 21] Is a directory: '/tmp'", "Is a directory: '/tmp'"),
        ("tol must be a number, not array([[1.],\n [2.]]).", "tol must be a number, not a matrix."),
    ],
)
def test_translation(python, r):
    assert in_r_terms(python) == r


def test_a_long_message_keeps_its_cause_and_its_remedy():
    short = in_r_terms("The cause. " + "Detail.\n" * 500 + "The remedy.")
    assert (short[:10], short[-11:], len(short) < 700) == ("The cause.", "The remedy.", True)
