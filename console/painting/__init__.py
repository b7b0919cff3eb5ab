"""Painting shapes with Qt, onto images that no widget owns."""
