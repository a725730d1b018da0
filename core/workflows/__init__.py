"""One function per algorithm: the only place where files meet numerics."""
