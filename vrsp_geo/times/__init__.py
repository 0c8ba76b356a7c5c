"""The model of time: its layers, the models and delays that fill them, and a trip's distribution."""
