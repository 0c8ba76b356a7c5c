"""``python -m vrsp_geo`` is the same as ``vrsp-geo``."""

from vrsp_geo.cli import main

if __name__ == "__main__":
    main()
