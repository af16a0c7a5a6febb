"""The modules in which stored estimators look for classes that have since moved."""
