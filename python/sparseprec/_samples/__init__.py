"""From a user's table to a checked covariance matrix."""

from sparseprec._samples.dataset import Dataset
from sparseprec._samples.options import InputOptions
from sparseprec._samples.prepare import covariance_from_samples, prepare

__all__ = ["Dataset", "InputOptions", "covariance_from_samples", "prepare"]
