"""What all estimators share: their base classes, execution, results and messages."""
