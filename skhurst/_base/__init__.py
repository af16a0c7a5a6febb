"""The code that all estimators share: base classes, execution, results and messages."""
