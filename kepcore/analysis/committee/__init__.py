"""The four questions that a committee asks before it adopts a lottery, one to a module."""
