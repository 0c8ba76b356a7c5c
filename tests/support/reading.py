"""Reading a file, and keeping what the reader had to say."""

import warnings

import vrsp_geo as vg


def with_warnings(read, *arguments, **options):
    """Return a reader's result, and all its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = read(*arguments, **options)
    return result, "\n".join(str(one.message) for one in caught if one.category is vg.VrspWarning)
