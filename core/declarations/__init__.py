"""One file per algorithm: its parameters, their defaults and its figures. It needs no numpy."""
