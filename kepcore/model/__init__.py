"""Frozen data that every other package shares. No solver is imported here."""

from kepcore.model.arcs import Arc, Arcs
from kepcore.model.errors import InputError, KepcoreError, SolverError
from kepcore.model.graph import Column, Graph
from kepcore.model.lottery import Lottery, Round
from kepcore.model.packing import Oracle, Packing, Transplant
from kepcore.model.people import BLOOD_GROUPS, BloodGroup, Donor, Patient
from kepcore.model.pool import Pool
from kepcore.model.problem import Floor, Problem
from kepcore.model.rules import Rules

__all__ = [
    "BLOOD_GROUPS",
    "Arc",
    "Arcs",
    "BloodGroup",
    "Column",
    "Donor",
    "Floor",
    "Graph",
    "InputError",
    "KepcoreError",
    "Lottery",
    "Oracle",
    "Packing",
    "Patient",
    "Pool",
    "Problem",
    "Round",
    "Rules",
    "SolverError",
    "Transplant",
]
