"""Read life tables, parameter sheets and PSA results from CSV, text and xlsx files."""

from .life_tables import read_life_table
from .parameters import ParameterSheet, read_parameters

__all__ = ["ParameterSheet", "read_life_table", "read_parameters"]
