"""What several workflows do alike. Here files meet numerics."""
