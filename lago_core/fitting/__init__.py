"""From cells to coefficients and their covariance."""
