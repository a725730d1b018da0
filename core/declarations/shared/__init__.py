"""The kinds of parameter, and the parameters that several algorithms have."""
