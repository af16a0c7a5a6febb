"""Standard errors, intervals and bias correction for any estimator, by simulation."""
