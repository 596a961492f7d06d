"""Tickets, and the draw that picks one."""
