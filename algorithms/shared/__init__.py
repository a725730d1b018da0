"""What the algorithms share: their base class, the reader, the writer and the provider."""
