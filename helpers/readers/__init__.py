"""Read life tables, parameter sheets and PSA results from CSV, text and xlsx files."""

from .life_tables import read_life_table
from .parameters import ParameterSheet, read_parameters
from .psa_results import read_psa

__all__ = ["ParameterSheet", "read_life_table", "read_parameters", "read_psa"]
