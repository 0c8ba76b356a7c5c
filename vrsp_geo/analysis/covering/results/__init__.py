"""A coverage as users see it: tables, polygons and words."""
