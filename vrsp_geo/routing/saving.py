"""Saving a network. A ``.vrsp`` file also holds the contraction, which is why this belongs to routing."""

from __future__ import annotations

from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.jobs.progress import progress
from vrsp_geo.basics.safe_saving.compact_files import COMPACT_SUFFIX
from vrsp_geo.basics.safe_saving.geopackage_layers import layer_output_path
from vrsp_geo.basics.safe_saving.outputs import atomic_write
from vrsp_geo.network.network import Network, network_data
from vrsp_geo.sources.saved.compact import write_compact
from vrsp_geo.sources.saved.contents import Contents
from vrsp_geo.sources.saved.geopackage import write_as_geopackage


def save_network(network: Network, path: FilePath, *, overwrite: bool = False) -> None:
    """Write a network, with all that it holds, to a file that `network_from_file` opens.

    The file is replaced in one step, so a save that is interrupted leaves the old one whole.

    Parameters
    ----------
    network
        With times or without.
    path
        A ``.vrsp`` file is small, and opens ready to route. A ``.gpkg`` file is a GeoPackage, which QGIS
        can show and edit.
    overwrite
        Needed only to replace a GeoPackage that holds someone else's layers. A file that was read as an
        input is never replaced, unless it is a saved network.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> city = vg.add_response_times(vg.datasets.helsinki())
    >>> vg.save_network(city, "city.vrsp")
    >>> vg.network_from_file("city.vrsp").has_times
    True
    """
    contents = Contents(network_data(network))
    target = layer_output_path(path, (COMPACT_SUFFIX, ".gpkg"), overwrite=overwrite, is_network=True)
    with progress(f"Saving {target.name}"), atomic_write(target, is_update=True) as draft:
        if target.suffix.lower() == COMPACT_SUFFIX:
            from vrsp_geo.routing.contraction_store import contraction_arrays

            write_compact(contents, contraction_arrays(contents.streets), draft)
        else:
            write_as_geopackage(contents, draft)
