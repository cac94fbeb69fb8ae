"""Boxes, their neighbours, and the rates at which particles move between them."""
