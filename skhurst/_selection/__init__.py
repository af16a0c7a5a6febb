"""Classes that choose among the methods, or correct them."""
