"""The independent check of a lottery. It shares no code with the search for one."""
