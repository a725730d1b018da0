"""One run: its seed and workers, its staged outputs, its record and its result."""
