"""A language and circuit compiler for reading functions out of quantum states."""
