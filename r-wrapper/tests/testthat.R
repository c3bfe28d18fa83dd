library(testthat)
library(sparseprec)

test_check("sparseprec")
