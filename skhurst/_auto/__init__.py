"""The estimators that choose their own model, and the joint fit that they share."""
