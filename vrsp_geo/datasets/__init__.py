"""Examples that ship with the package, and work offline."""

from vrsp_geo.datasets.example_page import sourasky_page
from vrsp_geo.datasets.examples import copy_samples, example_file, helsinki, sourasky, sourasky_diagram

__all__ = ["copy_samples", "example_file", "helsinki", "sourasky", "sourasky_diagram", "sourasky_page"]
