"""The layers as a saved network or a graph holds them."""
