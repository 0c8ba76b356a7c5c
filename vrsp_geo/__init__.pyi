"""The public API. The package loads each name from the module given here, on first use."""

from . import datasets as datasets
from .analysis.change import CoverageChange as CoverageChange
from .analysis.covering import Coverage as Coverage
from .analysis.covering import coverage as coverage
from .analysis.dispatching import Dispatch as Dispatch
from .analysis.dispatching import dispatch as dispatch
from .analysis.matrix import travel_time_matrix as travel_time_matrix
from .errors import DownloadError as DownloadError
from .errors import InfeasibleLimitError as InfeasibleLimitError
from .errors import InputError as InputError
from .errors import NoRouteError as NoRouteError
from .errors import SearchLimitError as SearchLimitError
from .errors import VrspError as VrspError
from .errors import VrspWarning as VrspWarning
from .maps.coverage import coverage_map as coverage_map
from .maps.networks import network_map as network_map
from .maps.plots import plot_arrival as plot_arrival
from .maps.plots import plot_front as plot_front
from .maps.routes import route_map as route_map
from .network.network import Network as Network
from .network.summary import LoadSummary as LoadSummary
from .network.times import Calibration as Calibration
from .network.times import SurveyReport as SurveyReport
from .routing.comparison import Comparison as Comparison
from .routing.route import Route as Route
from .routing.route import SearchReport as SearchReport
from .routing.router import Router as Router
from .streets.downloads import network_from_bbox as network_from_bbox
from .streets.downloads import network_from_place as network_from_place
from .streets.downloads import network_from_point as network_from_point
from .streets.downloads import network_from_polygon as network_from_polygon
from .streets.edge_tables import network_from_edges as network_from_edges
from .streets.editing import add_places as add_places
from .streets.editing import close_streets as close_streets
from .streets.files import network_from_file as network_from_file
from .streets.geopackage import save_network as save_network
from .streets.graphs import network_from_graph as network_from_graph
from .times.calibration import calibrate as calibrate
from .times.model import SyntheticModel as SyntheticModel
from .times.survey.attaching import add_survey_times as add_survey_times
from .times.survey.reading import read_survey as read_survey
from .times.survey.survey import Survey as Survey
from .times.synthetic import add_synthetic_times as add_synthetic_times

__version__: str
