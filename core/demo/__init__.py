"""The synthetic forest that lets anyone try the algorithms with no data. Arrays out."""
