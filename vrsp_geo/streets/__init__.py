"""Streets without their times: nodes, edges, shapes and places, and how users pick some of them."""
