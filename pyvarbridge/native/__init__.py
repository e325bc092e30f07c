"""The native engine: R's conventions in numpy and scipy. It never calls R."""
