"""The public API. The package loads each name from the module given here, on first use."""

from . import datasets as datasets
from .analysis.covering.results import Coverage as Coverage
from .analysis.covering.results import CoverageChange as CoverageChange
from .analysis.covering.searching import coverage as coverage
from .analysis.dispatching import Dispatch as Dispatch
from .analysis.dispatching import dispatch as dispatch
from .analysis.matrix import travel_time_matrix as travel_time_matrix
from .basics.errors import DownloadError as DownloadError
from .basics.errors import InfeasibleLimitError as InfeasibleLimitError
from .basics.errors import InputError as InputError
from .basics.errors import NoRouteError as NoRouteError
from .basics.errors import SearchLimitError as SearchLimitError
from .basics.errors import VrspError as VrspError
from .basics.errors import VrspWarning as VrspWarning
from .learning.calibration import calibrate as calibrate
from .learning.surveys.attaching import add_survey_times as add_survey_times
from .learning.surveys.reading import read_survey as read_survey
from .learning.surveys.survey import Survey as Survey
from .maps.coverage import coverage_map as coverage_map
from .maps.networks import network_map as network_map
from .maps.plots import plot_arrival as plot_arrival
from .maps.plots import plot_front as plot_front
from .maps.routes import route_map as route_map
from .network.network import Network as Network
from .network.summary import LoadSummary as LoadSummary
from .network.timing import Calibration as Calibration
from .network.timing import SurveyReport as SurveyReport
from .routing.comparison import Comparison as Comparison
from .routing.route import Route as Route
from .routing.route import SearchReport as SearchReport
from .routing.router import Router as Router
from .sources.downloads import network_from_bbox as network_from_bbox
from .sources.downloads import network_from_place as network_from_place
from .sources.downloads import network_from_point as network_from_point
from .sources.downloads import network_from_polygon as network_from_polygon
from .sources.edge_tables import network_from_edges as network_from_edges
from .sources.editing import add_places as add_places
from .sources.editing import close_streets as close_streets
from .sources.formats import network_from_file as network_from_file
from .sources.graphs import network_from_graph as network_from_graph
from .sources.saved.writing import save_network as save_network
from .times.synthetic import add_synthetic_times as add_synthetic_times
from .times.synthetic_model import SyntheticModel as SyntheticModel

__version__: str
