"""The estimators that choose their own model, and the joint fit on which they rest."""
